// A running member: its store, and the thread of its event loop, to which callers hand requests.
#pragma once

#include <sys/types.h>

#include <condition_variable>
#include <mutex>
#include <thread>

#include "replica/raft_host.h"

namespace mckv::replica {

/// Safe from any thread.
class Server {
 public:
  /// With no `founders`, a new member waits to be added.
  Server(const std::filesystem::path& directory, const Member& self,
         const std::vector<Member>& founders, const Options& options);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() { std::ignore = close(); }

  /// These wait for the answer, or until their time is up.
  Status call(Request request);
  Status call(MemberChange change);

  Db& db() { return machine_.db(); }
  /// Whether this is a forked child, in which the loop's thread does not exist.
  [[nodiscard]] bool inherited() const;
  [[nodiscard]] std::optional<Member> leader() const;
  Status status() const;
  Status close() noexcept;

 private:
  template <class Asked>
  void post(std::vector<Asked>& inbox, Asked asked);

  // These run on the loop's thread.
  void run() noexcept;
  void step() noexcept;
  void await_company(std::unique_lock<std::mutex>& lock);
  void stop() noexcept;

  const std::uint64_t id_;
  const std::filesystem::path directory_;
  const pid_t process_;
  StateMachine machine_;
  std::optional<RaftHost> host_;
  uv_async_t wake_{};
  uv_prepare_t before_wait_{};

  mutable std::mutex mutex_;  // Guards what follows, and keeps `wake_` open while it is used.
  std::condition_variable company_arrived_;
  std::size_t company_wanted_ = 0;  // While the loop waits for so many requests.
  std::vector<Request> requests_;
  std::vector<MemberChange> changes_;
  std::optional<Member> leader_;
  Status status_;  // Once it is not ok, nothing more is posted.

  std::mutex close_mutex_;  // Taken before `mutex_`.
  std::thread thread_;
};

}  // namespace mckv::replica
