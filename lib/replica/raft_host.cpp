#include "replica/raft_host.h"

#include <fcntl.h>
#include <unistd.h>

#include <mutex>
#include <system_error>

namespace mckv::replica {
namespace {

constexpr unsigned connect_retry_ms = 100;

void require_raft(int error, std::string_view doing, std::string_view detail = {}) {
  if (error != 0) require_ok(raft_failure(error, doing, detail));
}

/// libraft parses addresses with strtok, so two members in one process must take turns.
struct AddressParsing {
  static inline std::mutex mutex;
  static inline raft_uv_transport tcp{};  ///< Its functions are the same for every member.
};

/// Its name must be durable before anything in it is acknowledged.
void make_directory(const std::filesystem::path& directory) {
  std::filesystem::create_directory(directory);
  const int parent = ::open(directory.parent_path().c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC);
  const int error = parent < 0 || ::fsync(parent) != 0 ? errno : 0;
  if (parent >= 0) ::close(parent);
  if (error != 0)
    throw std::system_error(error, std::generic_category(), "cannot sync " + directory.string());
}

}  // namespace

RaftHost::RaftHost(StateMachine& machine) : machine_(machine), node_(raft_, machine) {
  if (const int error = uv_loop_init(&loop_))
    fail(Code::io_error, std::string("cannot make an event loop: ") + uv_strerror(error));
}

RaftHost::~RaftHost() {
  close(Status(Code::closed));
  uv_run(&loop_, UV_RUN_DEFAULT);
  if (io_.on_closed != nullptr) io_.on_closed(&io_);
  if (has_io_) raft_uv_close(&io_);
  if (has_transport_) raft_uv_tcp_close(&transport_);
  uv_loop_close(&loop_);
}

void RaftHost::start(const std::filesystem::path& directory, const Member& self,
                     const std::vector<Member>& founders) {
  make_directory(directory);
  require_whole_log(directory);
  open_transport();
  const std::string opening = "cannot open the Raft log in " + directory.string();
  open_io(directory, opening);
  int error = raft_init(&raft_, &io_, node_.fsm(), self.id, self.address.c_str());
  require_raft(error, opening, raft_.errmsg);
  has_raft_ = true;
  node_.prepare();
  if (!founders.empty()) found(founders);

  error = raft_start(&raft_);
  require_ok(node_.health().status());
  require_whole_log(directory);
  if (error == RAFT_IOERR && raft_.errmsg[0] == '\0')
    fail(Code::io_error, "cannot listen on " + self.address + ": it is in use, or not local");
  require_raft(error, opening, raft_.errmsg);
}

void RaftHost::close(const Status& reason) noexcept {
  if (!std::exchange(has_raft_, false)) return;
  node_.close(reason);
  raft_close(&raft_, nullptr);
}

void RaftHost::open_transport() {
  require_raft(raft_uv_tcp_init(&transport_, &loop_), "cannot make the transport");
  has_transport_ = true;
  const std::scoped_lock lock(AddressParsing::mutex);
  AddressParsing::tcp = transport_;
  transport_.listen = [](raft_uv_transport* transport, raft_uv_accept_cb accepted) {
    const std::scoped_lock turn(AddressParsing::mutex);
    return AddressParsing::tcp.listen(transport, accepted);
  };
  transport_.connect = [](raft_uv_transport* transport, raft_uv_connect* request, raft_id id,
                          const char* address, raft_uv_connect_cb connected) {
    const std::scoped_lock turn(AddressParsing::mutex);
    return AddressParsing::tcp.connect(transport, request, id, address, connected);
  };
}

void RaftHost::open_io(const std::filesystem::path& directory, const std::string& doing) {
  const int error = raft_uv_init(&io_, &loop_, directory.c_str(), &transport_);
  require_raft(error, doing, io_.errmsg);
  has_io_ = true;
  io_.version = 2;  // libraft 0.15 supplies `async_work`, but leaves this at 1.
  io_.close_files = std::exchange(io_.close, [](raft_io* base, raft_io_close_cb on_closed) {
    Io& io = *static_cast<Io*>(base);
    io.on_closed = on_closed;
    io.close_files(base, [](raft_io*) {});
  });
  raft_uv_set_connect_retry_delay(&io_, connect_retry_ms);
  // Compressing would hold one more copy of each snapshot in memory.
  require_raft(raft_uv_set_snapshot_compression(&io_, false), doing);
}

void RaftHost::found(const std::vector<Member>& founders) {
  raft_configuration configuration{};
  raft_configuration_init(&configuration);
  int error = 0;
  for (const Member& member : founders) {
    if (error == 0)
      error = raft_configuration_add(&configuration, member.id, member.address.c_str(), RAFT_VOTER);
  }
  if (error == 0) error = raft_bootstrap(&raft_, &configuration);
  raft_configuration_close(&configuration);
  if (error != RAFT_CANTBOOTSTRAP) require_raft(error, "cannot create the Raft log", io_.errmsg);
}

// A member that has forgotten entries which it acknowledged could help to elect a leader that lacks
// them. libraft renames a damaged segment and goes on without it, and 0.15 cannot be told not to.
void RaftHost::require_whole_log(const std::filesystem::path& directory) const {
  const std::string remedy = "; remove this member from the group, and add a new one";
  bool has_metadata = false;
  for (const auto& file : std::filesystem::directory_iterator(directory)) {
    const std::string name = file.path().filename();
    has_metadata |= name.starts_with("metadata");
    if (name.starts_with("corrupt-"))
      fail(Code::corruption, "the Raft log is damaged: see " + file.path().string() + remedy);
  }
  if (!has_metadata && machine_.applied() != 0)
    fail(Code::corruption, "the Raft log is missing from " + directory.string() + remedy);
}

}  // namespace mckv::replica
