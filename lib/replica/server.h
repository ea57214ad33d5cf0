// A running member: the thread that gives its node turns, and to which callers hand requests.
#pragma once

#include <sys/types.h>

#include <list>
#include <mutex>
#include <thread>

#include "replica/home.h"
#include "replica/node.h"
#include "replica/transport.h"

namespace mckv::replica {

/// Safe from any thread.
class Server : Host {
 public:
  /// With no `founders`, a new member waits to be added.
  Server(const std::filesystem::path& directory, const Member& self, const Roster& founders,
         const Options& options);
  Server(const Server&) = delete;
  Server& operator=(const Server&) = delete;
  ~Server() override { std::ignore = close(); }

  /// These wait for the answer, or until their time is up.
  Status call(Request request);
  Status call(Change change);

  StateMachine& machine() { return home_.machine; }
  /// Whether this is a forked child, in which the member's thread does not exist.
  [[nodiscard]] bool inherited() const;
  [[nodiscard]] std::optional<Member> leader() const;
  Result<std::vector<MemberState>> members() const;
  Status status() const;
  Status close() noexcept;

 private:
  // All these run on the member's thread.
  [[nodiscard]] Instant now() const override { return std::chrono::steady_clock::now(); }
  [[nodiscard]] Time time_of_day() const override { return Time::clock::now(); }
  std::uint64_t random() override { return random_stamp(); }
  void send(const std::string& address, std::string_view frame) override {
    transport_.send(address, frame);
  }
  [[nodiscard]] bool is_congested(const std::string& address) const override {
    return transport_.is_congested(address);
  }
  void run_aside(std::function<void()> work) override;

  void run() noexcept;
  void serve(std::unique_lock<std::mutex>& turn);
  /// Returns why no more will come, if so.
  Status take_requests();
  /// Returns whether enough have come for the next turn.
  bool publish();
  void stop(const Status& cause) noexcept;

  const Id id_;
  const pid_t process_;
  Home home_;
  Transport transport_;
  std::list<std::future<void>> jobs_;

  mutable std::mutex node_mutex_;  // Held for each turn. Taken before `mutex_`.
  std::optional<Node> node_;

  mutable std::mutex mutex_;  // Guards what follows.
  std::vector<Request> requests_;
  std::size_t requests_wanted_ = 0;  // While the thread sleeps until there are so many.
  std::optional<Member> leader_;
  Status status_;  // Once it is not ok, nothing more is taken.

  std::mutex close_mutex_;  // Taken before the others.
  std::thread thread_;
};

}  // namespace mckv::replica
