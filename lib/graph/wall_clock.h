// The time of day, by which keys expire. It is the system's, but for one thing: it never goes back
// before an expiry that has been seen to pass, so a key that has gone stays gone.
//
// The latest such expiry is the *floor*. It is stored, unless the store is read-only, and is as
// durable as a write without `sync_writes`.
#pragma once

#include <algorithm>
#include <atomic>

#include "base/record.h"
#include "base/sync.h"
#include "pool/space.h"

namespace mckv::detail {

/// Safe from any thread.
class WallClock {
 public:
  explicit WallClock(Space& space)
      : space_(space),
        follows_(space.storage().followed() != nullptr),
        floor_(stored_floor(space.storage())) {}

  /// These two tell the time of a store that is not open.
  static WallTime stored_floor(const Storage& storage);
  static WallTime no_earlier_than(WallTime floor) noexcept;

  /// Call before a copy that expires can be seen. Until then nobody needs to know the time.
  void start() noexcept {
    if (!started_) started_ = true;
  }
  [[nodiscard]] bool started() const noexcept { return started_; }

  /// Both are always positive.
  [[nodiscard]] WallTime floor() const noexcept { return floor_; }
  [[nodiscard]] WallTime now() const noexcept {
    return no_earlier_than(follows_ ? std::max(floor(), stored_floor(space_.storage())) : floor());
  }

  /// Whether a copy that `expires` is gone for a reader whose time is `time`.
  bool has_expired(WallTime expires, WallTime time) noexcept {
    if (expires > time) return false;
    note_passed(expires);
    return true;
  }
  /// The same for a reader of the present.
  bool has_expired(WallTime expires) noexcept {
    return expires != never && has_expired(expires, now());
  }
  /// From here on `now` is no earlier than `time`.
  void note_passed(WallTime time) noexcept {
    if (floor_ < time) raise_floor(time);
  }
  /// Makes the floor survive power loss on a medium that is not fenced.
  void sync();

 private:
  void raise_floor(WallTime time) noexcept;

  Space& space_;
  bool follows_;  // Another process raises the stored floor.
  std::atomic<bool> started_ = false;
  std::atomic<WallTime> floor_;
  Mutex mutex_;  // Held to raise the floor. No lock is taken under it.
  std::atomic<std::uint64_t> stores_ = 0;
  std::atomic<std::uint64_t> synced_stores_ = 0;
};

}  // namespace mckv::detail
