// The simulated clients of a group, and what they may expect of it.
#pragma once

#include <list>

#include "call.h"
#include "world.h"

namespace mckv::test {

class Clients {
 public:
  /// With `reads_stale`, a client takes any member's local copy for a snapshot.
  Clients(World& world, bool reads_stale) : world_(world), reads_stale_(reads_stale) {}

  /// Makes one more call, on the member that last answered or on any.
  void call();
  /// Notes the answers that have come. Call it after every step.
  void collect();
  [[nodiscard]] bool is_idle() const { return open_.empty(); }
  /// When the latest call that has succeeded was made.
  [[nodiscard]] replica::Instant last_success() const { return last_success_; }
  [[nodiscard]] std::size_t successes() const { return successes_; }

  /// These throw a `Violation`.
  void check_history() const;
  /// Whether the member's local copy shows each batch whole or not at all.
  static void check_whole(Machine& machine);
  /// Whether the leases that were granted are there until their time, and no longer.
  void check_leases(const Snapshot& snapshot) const;

 private:
  struct Open {
    Machine* machine;
    std::future<Status> answer;
    replica::Instant made;
    std::optional<Call> call{};
    std::optional<std::pair<std::string, Time>> lease{};
  };

  replica::Request make_request(Open& open);
  Batch ballast(Db& db);

  World& world_;
  bool reads_stale_;
  Machine* favourite_ = nullptr;
  std::list<Open> open_;
  std::vector<Call> calls_;
  Call::Values last_saw_{};
  std::uint64_t clock_ = 0;
  std::map<std::string, Time> leases_;
  replica::Instant last_success_;
  std::size_t successes_ = 0;
};

}  // namespace mckv::test
