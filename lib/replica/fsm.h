// The state machine as libraft calls it, and the choice of when to take a snapshot. A snapshot lets
// libraft shorten its log, and is what it sends to a member that is too far behind for the log.
#pragma once

#include <mckv/replica.h>

#include <atomic>
#include <optional>

#include "replica/failure.h"
#include "replica/format.h"
#include "replica/libraft.h"
#include "replica/state_machine.h"

namespace mckv::replica {

/// Tests make these smaller.
struct Limits {
  std::size_t snapshot_bytes = max_replica_bytes;
  /// The log grows by at least this much between snapshots.
  std::size_t log_bytes = std::size_t{8} << 20;
};

/// A message in memory from `raft_malloc`.
raft_buffer to_raft_buffer(const Message& message);

/// Only for the event loop's thread. libraft itself runs `save` on a worker.
class Fsm {
 public:
  /// `raft` need not be initialized yet.
  Fsm(struct raft& raft, StateMachine& machine, Health& health, const Limits& limits);
  Fsm(const Fsm&) = delete;
  Fsm& operator=(const Fsm&) = delete;

  raft_fsm* callbacks() { return &callbacks_; }

  /// Ok, or `no_space` if the store was too large for the last snapshot.
  Status room() const;
  /// Whether puts must wait for the snapshot under way to tell the store's size, because they might
  /// otherwise take it far past the limit.
  [[nodiscard]] bool holds_back_puts() const;
  /// Asks for another try at a snapshot after the next entry, in case the store has shrunk.
  void measure_again() { wants_measure_ = true; }
  /// Ends a snapshot that is being made, and starts no other.
  void cancel() { cancelled_ = true; }

 private:
  void apply(std::string_view entry);
  void restore(std::string_view snapshot);
  [[nodiscard]] bool snapshot_is_due() const;
  int begin_snapshot();
  int save() noexcept;
  void end_snapshot();

  struct raft& raft_;
  StateMachine& machine_;
  Health& health_;
  Limits limits_;
  raft_fsm callbacks_{};

  std::size_t snapshot_bytes_ = 0;  // Of the last one.
  std::size_t logged_bytes_ = 0;    // Since the last one.
  unsigned logged_entries_ = 0;
  std::size_t saving_bound_bytes_ = 0;  // The most that the one under way can hold.
  bool too_large_ = false;
  bool wants_measure_ = false;
  raft_time next_measure_ = 0;
  std::atomic<bool> cancelled_ = false;

  /// The worker has this to itself between `begin_snapshot` and `end_snapshot`.
  struct Saving {
    Snapshot instant;
    std::uint64_t index;
    raft_buffer buffer{};  ///< Empty if the store is too large.
    Status status{};
  };
  std::optional<Saving> saving_;
};

}  // namespace mckv::replica
