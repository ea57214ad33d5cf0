// A group of members on the loopback address, each in a process of its own that can be killed.
// The replica's tests use it too.
#pragma once

#include <arpa/inet.h>
#include <mckv/replica.h>
#include <sys/mman.h>
#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>
#include <cstdio>
#include <functional>
#include <map>
#include <stdexcept>
#include <system_error>
#include <thread>

namespace mckv::cluster {

inline void must(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message());
}

inline void must_succeed(bool succeeded, const char* call) {
  if (!succeeded) throw std::system_error(errno, std::generic_category(), call);
}

/// Polls until `done()`, and throws if that takes far longer than it ever should.
inline void await(const std::string& what, const std::function<bool()>& done) {
  const auto deadline = std::chrono::steady_clock::now() + std::chrono::minutes(2);
  while (!done()) {
    if (std::chrono::steady_clock::now() > deadline)
      throw std::runtime_error("gave up waiting for " + what);
    std::this_thread::sleep_for(std::chrono::milliseconds(2));
  }
}

/// A free port on 127.0.0.1. It stays bound without listening, so that the system gives it to
/// nobody else while its member is down; the member can share it, because it sets SO_REUSEADDR too.
class Port {
 public:
  Port() : socket_(::socket(AF_INET, SOCK_STREAM | SOCK_CLOEXEC, 0)) {
    must_succeed(socket_ >= 0, "socket");
    const int on = 1;
    ::setsockopt(socket_, SOL_SOCKET, SO_REUSEADDR, &on, sizeof on);
    sockaddr_in bound{AF_INET, 0, {htonl(INADDR_LOOPBACK)}, {}};
    socklen_t size_bytes = sizeof bound;
    auto* any = reinterpret_cast<sockaddr*>(&bound);
    must_succeed(::bind(socket_, any, size_bytes) == 0, "bind");
    must_succeed(::getsockname(socket_, any, &size_bytes) == 0, "getsockname");
    address_ = "127.0.0.1:" + std::to_string(ntohs(bound.sin_port));
  }
  Port(const Port&) = delete;
  Port& operator=(const Port&) = delete;
  ~Port() { ::close(socket_); }

  [[nodiscard]] const std::string& address() const { return address_; }

 private:
  int socket_;
  std::string address_;
};

/// A `T` that the processes forked after it share.
template <class T>
class Shared {
 public:
  Shared() {
    void* memory =
        ::mmap(nullptr, sizeof(T), PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    must_succeed(memory != MAP_FAILED, "mmap");
    value_ = new (memory) T;
  }
  Shared(const Shared&) = delete;
  Shared& operator=(const Shared&) = delete;
  ~Shared() { ::munmap(value_, sizeof(T)); }

  T* operator->() const { return value_; }
  T& operator*() const { return *value_; }

 private:
  T* value_;
};

/// Where members run, if not on the loopback address.
struct Network {
  std::vector<std::string> addresses;
  std::function<void(std::uint64_t id)> enter;  ///< Called in a member's process, before it opens.
};

/// Members 1, 2 and 3. Use it only in a process that has one thread.
class Group {
 public:
  /// What each of a member's threads runs. The member stays up after they return.
  using Work = std::function<void(Replica&, std::uint64_t id)>;

  Group(std::filesystem::path directory, unsigned threads, Work work, Network network = {})
      : directory_(std::move(directory)),
        threads_(threads),
        work_(std::move(work)),
        enter_(std::move(network.enter)) {
    for (const Port& port : ports_) {
      const std::size_t at = members_.size();
      members_.push_back({at + 1, enter_ ? network.addresses.at(at) : port.address()});
    }
  }
  Group(const Group&) = delete;
  Group& operator=(const Group&) = delete;
  ~Group() {
    while (!processes_.empty()) kill(processes_.begin()->first);
  }

  [[nodiscard]] const std::vector<Member>& members() const { return members_; }
  [[nodiscard]] std::filesystem::path directory(std::uint64_t id) const {
    return directory_ / std::to_string(id);
  }
  [[nodiscard]] pid_t process(std::uint64_t id) const { return processes_.at(id); }
  /// A read-only view of a member's own store, whether or not it is running.
  [[nodiscard]] Db follow(std::uint64_t id) const {
    return Db::follow(directory(id) / "store").value();
  }

  void start_all() {
    for (const Member& member : members_) start(member.id);
  }
  /// Returns once the member is open. The first so many members are `founders`, and any other
  /// waits to be added.
  void start(std::uint64_t id, std::size_t founders = 3) {
    std::fflush(nullptr);
    *opened_ = false;
    const pid_t process = ::fork();
    must_succeed(process >= 0, "fork");
    if (process == 0) serve(id, founders);
    processes_[id] = process;
    await("member " + std::to_string(id) + " to open", [&] { return opened_->load(); });
  }
  void signal(std::uint64_t id, int number) const { ::kill(processes_.at(id), number); }
  void kill(std::uint64_t id) {
    signal(id, SIGKILL);
    ::waitpid(processes_.extract(id).mapped(), nullptr, 0);
  }
  /// As `cluster::await`, but it also throws if a member ends by itself.
  void await(const std::string& what, const std::function<bool()>& done) const {
    cluster::await(what, [&] {
      for (const auto& [id, process] : processes_) {
        siginfo_t ended{};
        ::waitid(P_PID, static_cast<id_t>(process), &ended, WEXITED | WNOHANG | WNOWAIT);
        if (ended.si_pid != 0) throw std::runtime_error("member " + std::to_string(id) + " died");
      }
      return done();
    });
  }

 private:
  [[noreturn]] void serve(std::uint64_t id, std::size_t founders) try {
    ::prctl(PR_SET_PDEATHSIG, SIGKILL);
    if (enter_) enter_(id);
    const Member self = members_.at(id - 1);
    members_.resize(founders);
    Replica replica = (id <= founders ? Replica::open(directory(id), id, members_)
                                      : Replica::join(directory(id), self))
                          .value();
    *opened_ = true;
    for (unsigned i = 0; i < threads_; ++i) std::thread([&] { work_(replica, id); }).detach();
    while (replica.status().ok()) std::this_thread::sleep_for(std::chrono::milliseconds(100));
    std::fprintf(stderr, "%s\n", replica.status().message().c_str());
    ::_exit(1);
  } catch (const std::exception& error) {
    std::fprintf(stderr, "%s\n", error.what());
    ::_exit(1);
  }

  std::filesystem::path directory_;
  unsigned threads_;
  Work work_;
  std::function<void(std::uint64_t)> enter_;
  std::array<Port, 3> ports_;
  std::vector<Member> members_;
  std::map<std::uint64_t, pid_t> processes_;
  Shared<std::atomic<bool>> opened_;
};

/// Whether the member believes that it leads. If not, it pauses, so that a loop does not spin.
inline bool leads_or_pause(const Replica& replica, std::uint64_t id) {
  const std::optional<Member> leader = replica.leader();
  if (leader && leader->id == id) return true;
  std::this_thread::sleep_for(std::chrono::milliseconds(50));
  return false;
}

}  // namespace mckv::cluster
