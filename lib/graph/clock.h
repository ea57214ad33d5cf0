// The timestamp of the newest visible write.
//
// Followers read a copy of it, on the board. Whoever learns the time first sees that the copy has
// reached it, so a write becomes visible to this process and to the others at the same moment.
#pragma once

#include <atomic>

#include "base/sync.h"
#include "pool/sharing.h"
#include "record/record.h"

namespace mckv::detail {

/// Safe from any thread.
class alignas(line_bytes) Clock {
 public:
  [[nodiscard]] Timestamp now() const noexcept {
    const Timestamp now = now_;
    // Acquire pairs with the release in show().
    if (shown_.load(std::memory_order_acquire) < now) [[unlikely]]
      show(now, 0);
    return now;
  }
  /// For one who passes nothing on that it learns from this, unless it calls `now` first.
  [[nodiscard]] Timestamp peek() const noexcept { return now_; }
  /// Makes the writes up to `timestamp` visible. Returns false if another thread has.
  /// `expected`, which is older, is a guess at the clock.
  bool advance(Timestamp timestamp, Timestamp expected = 0) noexcept {
    schedule_point("advance the clock");
    if (!raise(now_, timestamp, expected)) return false;
    show(timestamp, expected);
    return true;
  }
  void prefetch() const noexcept {
    prefetch_to_write(&now_);
    prefetch_to_write(copy_);
  }
  /// For a writer, before any other thread has the clock.
  void share(Sharing& sharing) {
    sharing.open_board(now_);
    copy_ = &sharing.board().clock;
  }

 private:
  static bool raise(std::atomic<Timestamp>& clock, Timestamp to, Timestamp expected) noexcept {
    while (expected < to) {
      if (clock.compare_exchange_weak(expected, to)) return true;
    }
    return false;
  }
  void show(Timestamp timestamp, Timestamp expected) const noexcept {
    if (copy_ != nullptr) raise(*copy_, timestamp, expected);
    // If a slow thread sets this back, the next reader only looks at the board again.
    shown_.store(timestamp, std::memory_order_release);
  }

  std::atomic<Timestamp> now_ = 0;
  mutable std::atomic<Timestamp> shown_ = 0;
  std::atomic<Timestamp>* copy_ = nullptr;
};

}  // namespace mckv::detail
