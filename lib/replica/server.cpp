#include "replica/server.h"

#include <unistd.h>

#include <csignal>

namespace mckv::replica {
namespace {

constexpr std::chrono::seconds request_timeout{10};
constexpr std::chrono::seconds add_timeout{60};
/// The longest that an entry is held back for other writers to share it.
constexpr std::chrono::microseconds company_timeout{300};

Db open_store(const std::filesystem::path& directory, const Options& options) {
  if (options.read_only)
    fail(Code::invalid_argument, "a member cannot be read-only; Db::follow can read its store");
  if (directory.empty()) fail(Code::invalid_argument, "the directory's name is empty");
  std::error_code absent;
  if (!std::filesystem::exists(directory / "store", absent) &&
      !std::filesystem::exists(directory / "raft", absent) &&
      std::filesystem::is_directory(directory, absent) &&
      Db::open(directory, {.read_only = true}).status().code() != Code::not_found)
    fail(Code::invalid_argument, directory.string() + " holds something other than a replica");
  if (options.create_if_missing) std::filesystem::create_directories(directory);
  return take(Db::open(directory / "store", options));
}

Status explain_stop(std::uint64_t id, const std::filesystem::path& directory, const Status& cause) {
  if (cause.ok()) return Status(Code::closed);
  std::string text = "member " + std::to_string(id) + " has stopped: " + cause.message();
  // libraft reports some full disks as plain I/O errors.
  std::error_code unknown;
  const std::uintmax_t free_bytes = std::filesystem::space(directory, unknown).available;
  if (cause.code() == Code::io_error && !unknown)
    text += " (" + std::to_string(free_bytes) + " bytes are free in " + directory.string() + ")";
  return {cause.code(), text};
}

Status await(std::future<Status>& answer, std::chrono::seconds timeout) {
  if (answer.wait_for(timeout) == std::future_status::ready) return answer.get();
  return {Code::io_error, "the group gave no answer in " + std::to_string(timeout.count()) +
                              " seconds, so the outcome is unknown"};
}

}  // namespace

Server::Server(const std::filesystem::path& directory, const Member& self,
               const std::vector<Member>& founders, const Options& options)
    : id_(self.id),
      directory_(directory),
      process_(::getpid()),
      machine_(open_store(directory, options), self.id) {
  host_.emplace(machine_);
  host_->start(std::filesystem::absolute(directory) / "raft", self, founders);
  leader_ = host_->node().leader();

  // Waking the loop is enough: it takes a step before it waits again.
  if (const int error = uv_async_init(host_->loop(), &wake_, nullptr))
    fail(Code::io_error, std::string("cannot make an event loop: ") + uv_strerror(error));
  uv_prepare_init(host_->loop(), &before_wait_);
  before_wait_.data = this;
  uv_prepare_start(&before_wait_,
                   [](uv_prepare_t* handle) { static_cast<Server*>(handle->data)->step(); });
  try {
    thread_ = std::thread([this] { run(); });
  } catch (...) {
    stop();
    host_.reset();
    throw;
  }
}

template <class Asked>
void Server::post(std::vector<Asked>& inbox, Asked asked) {
  const std::scoped_lock lock(mutex_);
  require_ok(status_);
  inbox.push_back(std::move(asked));
  if (company_wanted_ == 0) uv_async_send(&wake_);
  if (requests_.size() == company_wanted_) company_arrived_.notify_one();
}

Status Server::call(Request request) {
  std::future<Status> answer = request.answer.get_future();
  post(requests_, std::move(request));
  return await(answer, request_timeout);
}

Status Server::call(MemberChange change) {
  std::future<Status> answer = change.answer.get_future();
  const auto timeout = change.member.address.empty() ? request_timeout : add_timeout;
  post(changes_, std::move(change));
  return await(answer, timeout);
}

bool Server::inherited() const { return process_ != ::getpid(); }

std::optional<Member> Server::leader() const {
  const std::scoped_lock lock(mutex_);
  return leader_;
}

Status Server::status() const {
  const std::scoped_lock lock(mutex_);
  return status_;
}

Status Server::close() noexcept {
  const std::scoped_lock closing(close_mutex_);
  if (!thread_.joinable()) return {};
  const Status closed(Code::closed, "the replica is closed");
  std::unique_lock lock(mutex_);
  if (status_.ok()) {
    status_ = closed;
    uv_async_send(&wake_);
  }
  lock.unlock();
  thread_.join();
  const Status store_closed = machine_.db().close();
  lock.lock();
  const Status stopped = std::exchange(status_, closed);
  return stopped.code() == Code::closed ? store_closed : stopped;
}

void Server::run() noexcept {
  // A write to a member that has died must fail, and not end the process.
  sigset_t blocked;
  sigemptyset(&blocked);
  sigaddset(&blocked, SIGPIPE);
  pthread_sigmask(SIG_BLOCK, &blocked, nullptr);
  uv_run(host_->loop(), UV_RUN_DEFAULT);
  host_.reset();
}

void Server::step() noexcept {
  Node& node = host_->node();
  bool closing = false;
  node.health().attempt([&] {
    std::unique_lock lock(mutex_);
    await_company(lock);
    for (Request& request : std::exchange(requests_, {})) node.submit(std::move(request));
    for (MemberChange& change : std::exchange(changes_, {})) node.submit(std::move(change));
    leader_ = node.leader();
    closing = !status_.ok();
  });
  if (!closing) node.step();
  if (closing || !node.health().ok()) stop();
}

// Writers that have just been answered are about to write again. If the first of them went alone,
// the others would wait for its whole round. A lone writer is never held back.
void Server::await_company(std::unique_lock<std::mutex>& lock) {
  const Proposer& proposer = host_->node().proposer();
  const std::size_t present = proposer.waiting() + requests_.size();
  if (!proposer.is_idle() || present == 0 || present >= proposer.last_demand()) return;
  company_wanted_ = proposer.last_demand() - proposer.waiting();
  company_arrived_.wait_for(lock, company_timeout,
                            [&] { return requests_.size() >= company_wanted_; });
  company_wanted_ = 0;
}

void Server::stop() noexcept {
  const Status& cause = host_->node().health().status();
  const std::scoped_lock lock(mutex_);
  if (status_.ok() || !cause.ok())
    status_ = guarded([&] { return explain_stop(id_, directory_, cause); });
  leader_.reset();
  for (Request& request : std::exchange(requests_, {})) request.answer.set_value(status_);
  for (MemberChange& change : std::exchange(changes_, {})) change.answer.set_value(status_);
  host_->close(status_);
  // Each of libuv's handles starts with the fields of uv_handle_t.
  uv_close(reinterpret_cast<uv_handle_t*>(&wake_), nullptr);
  uv_close(reinterpret_cast<uv_handle_t*>(&before_wait_), nullptr);
}

}  // namespace mckv::replica
