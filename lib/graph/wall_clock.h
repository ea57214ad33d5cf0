// The time of day, by which keys expire. It is the system's, but for one thing: it never goes back
// before an expiry that has been seen to pass, so a key that has gone stays gone.
#pragma once

#include <atomic>

#include "base/record.h"

namespace mckv::detail {

/// Safe from any thread.
class WallClock {
 public:
  /// Call before a copy that expires can be seen. Until then nobody needs to know the time.
  void start() noexcept {
    if (!started_) started_ = true;
  }
  [[nodiscard]] bool started() const noexcept { return started_; }

  /// Always positive.
  [[nodiscard]] WallTime now() const noexcept;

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
  void note_passed(WallTime time) noexcept;

 private:
  std::atomic<bool> started_ = false;
  std::atomic<WallTime> floor_ = 1;
};

}  // namespace mckv::detail
