// The time of day, by which keys expire. It is the system's, or one that the program gives. Either
// may be wrong, and may go back. Two things hold all the same:
//
//  - A copy that has been seen to expire stays gone, because seeing that raises the *floor*.
//  - A reading of the clock counts only for the copies that were written before it.
//
// The floor is stored, unless the store is read-only, and is as durable as a write without
// `sync_writes`.
#pragma once

#include <atomic>

#include "base/sync.h"
#include "graph/clock.h"
#include "graph/stored_floor.h"
#include "space/space.h"

namespace mckv::detail {

/// Safe from any thread.
class WallClock {
 public:
  WallClock(Space& space, const Clock& clock);

  /// The time that a store was `given`, or for 0 the system's. It is always positive.
  static WallTime time_for(WallTime given) noexcept;
  [[nodiscard]] WallTime now() const noexcept { return time_for(given_); }
  /// Stops the clock at `time`, or with 0 lets it follow the system's.
  void give(WallTime time) noexcept;

  /// Call before a copy that expires can be seen. Until then nobody needs to know the time.
  void start() noexcept {
    if (!started_) started_ = true;
  }
  [[nodiscard]] bool started() const noexcept { return started_; }
  /// For a writer, before its first write: the timestamps after `last` have yet to be given out.
  void resume(Timestamp last);
  /// For a follower: takes in what its writer has seen.
  void follow() noexcept;

  [[nodiscard]] Moment read() noexcept;
  /// Of the floor. They change before anyone learns that a copy is gone.
  [[nodiscard]] WallTime top() const noexcept { return top_; }
  [[nodiscard]] std::uint64_t raises() const noexcept { return raises_; }
  /// Whether `moment` hides all that has been seen to expire since it was read.
  [[nodiscard]] bool is_still_true(const Moment& moment) const noexcept {
    return raises_ == moment.raises || top_ <= moment.time;
  }

  /// Whether a copy is gone at `moment`, which was read once the writes up to `newest` were made.
  bool has_expired(Timestamp timestamp, WallTime expires, const Moment& moment,
                   Timestamp newest) noexcept {
    if (expires == never) [[likely]]
      return false;
    if (moment.floor.covers({timestamp, expires})) return true;
    if (expires > moment.time) return false;
    if (!was_seen({timestamp, expires})) raise_floor({newest, expires});
    return true;
  }
  /// Whether the floor is known to cover `step`. If the clock has been set back it may not say so.
  [[nodiscard]] bool was_seen(const Floor::Step& step) const noexcept {
    // In this order, the time is of that step or of one for newer copies still.
    return step.newest <= last_newest_ && step.time <= last_time_;
  }
  /// From here on the floor covers `step`.
  void raise_floor(Floor::Step step) noexcept;
  /// Makes the floor survive power loss on a medium that is not fenced.
  void sync();

 private:
  void store() noexcept MCKV_REQUIRES(mutex_);
  void publish() noexcept MCKV_REQUIRES(mutex_);

  Space& space_;
  const Clock& clock_;
  bool follows_;
  std::atomic<bool> started_ = false;
  std::atomic<WallTime> given_ = 0;
  std::atomic<WallTime> top_ = 0;
  std::atomic<std::uint64_t> raises_ = 0;
  std::atomic<Timestamp> last_newest_ = 0;  // The last step of `own_`.
  std::atomic<WallTime> last_time_ = 0;
  std::atomic<std::uint64_t> followed_edition_ = 0;
  std::atomic<std::uint64_t> stores_ = 0;
  std::atomic<std::uint64_t> synced_stores_ = 0;

  Mutex sync_mutex_{Rank::floor_sync};
  Mutex mutex_;
  /// The slots of the last floor that was synced, and of one that is being synced.
  std::array<std::size_t, 2> spared_ MCKV_GUARDED_BY(mutex_){};
  StoredFloor own_ MCKV_GUARDED_BY(mutex_);
  /// A follower's writer's. It is kept apart, because the next writer may lower it.
  Floor followed_ MCKV_GUARDED_BY(mutex_);
};

}  // namespace mckv::detail
