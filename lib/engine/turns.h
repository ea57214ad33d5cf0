// An `update` whose change is slow could lose to faster writers of its key for ever. So one that
// keeps losing claims a turn, and writers of that key who come later wait for it. A turn is no
// lock: they wait only about as long as the change should take, so the change may do anything, even
// wait for one of them.
#pragma once

#include <atomic>
#include <thread>
#include <vector>

#include "base/immovable.h"
#include "base/sync.h"
#include "record/record.h"

namespace mckv::detail {

/// Safe from any thread.
class Turns {
 public:
  /// A place in the queue for a stored key, which must outlive it.
  class [[nodiscard]] Claim : Immovable {
   public:
    Claim(Turns& turns, std::string_view key, Duration patience);
    ~Claim();

    /// Waits for the earlier claims. The others then allow `patience` for this attempt.
    void begin_attempt(Duration patience) noexcept;

   private:
    friend class Turns;

    Turns& turns_;
    std::string_view key_;
    std::thread::id thread_ = std::this_thread::get_id();
    // These are under the mutex.
    std::uint64_t ticket_;
    std::uint64_t attempts_ = 0;
    Duration patience_;
  };

  /// Relaxed: a writer that misses a new claim only spoils one more attempt.
  [[nodiscard]] bool any() const { return count_.load(std::memory_order_relaxed) != 0; }
  /// Waits for the claims that other threads now have on the keys of `entry`.
  void give_way(const Entry& entry) noexcept {
    if (any()) [[unlikely]]
      await_claims(entry, UINT64_MAX);
  }

 private:
  void await_claims(const Entry& entry, std::uint64_t before_ticket) noexcept;

  std::atomic<std::size_t> count_ = 0;
  Mutex mutex_;
  std::vector<const Claim*> claims_ MCKV_GUARDED_BY(mutex_);  // Oldest first.
  std::uint64_t next_ticket_ MCKV_GUARDED_BY(mutex_) = 0;
  Signal moved_;
};

}  // namespace mckv::detail
