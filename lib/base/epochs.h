// Decides when no reader can still be looking at something that has been unpublished.
//
// A reader announces the current epoch in a cache line of its own, then loads pointers. A writer
// unpublishes, then ends the epoch. All four accesses are sequentially consistent, so either the
// writer sees the announcement or the reader sees the new pointer. Safe from any thread.
#pragma once

#include <array>
#include <atomic>
#include <chrono>
#include <cstdint>
#include <list>
#include <memory>

#include "base/coding.h"
#include "base/sync.h"

namespace mckv::detail {

class Epochs : Immovable {
  struct alignas(line_bytes) Slot {
    std::atomic<std::uint64_t> epoch = 0;  // 0 while its thread is not reading.
  };

 public:
  /// While one lives, nothing that its thread loads is freed. Guards may nest.
  class [[nodiscard]] Guard : Immovable {
   public:
    explicit Guard(Epochs& epochs) {
      Slot& slot = epochs.slot(thread_number());
      // Relaxed: only this thread writes its slot.
      if (slot.epoch.load(std::memory_order_relaxed) != 0) return;
      schedule_point("enter epoch");
      const std::uint64_t epoch = epochs.current_.load();
      schedule_point("announce epoch");
      slot.epoch.store(epoch);
      outermost_ = &slot;
    }
    ~Guard() {
      // Release pairs with the load in oldest_reader().
      if (outermost_ != nullptr) outermost_->epoch.store(0, std::memory_order_release);
    }

   private:
    Slot* outermost_ = nullptr;
  };

  struct Retired {
    std::shared_ptr<const void> object;
    std::uint64_t epoch = 0;
  };
  /// A list, so that it can be built before a publication and handed over without allocating.
  using RetiredList = std::list<Retired>;

  Epochs() = default;
  ~Epochs();

  /// Ends the current epoch and returns it. The objects are dropped once it has passed.
  std::uint64_t retire(RetiredList objects) noexcept;
  /// Whether every reader that began in `epoch` or before it has finished.
  [[nodiscard]] bool passed(std::uint64_t epoch) const noexcept { return epoch < oldest_reader(); }
  [[nodiscard]] bool has_retired() noexcept {
    const Lock lock(mutex_);
    return !retired_.empty();
  }
  /// Drops what can be dropped now.
  void reclaim() noexcept;
  /// Waits, for at most `limit`, for the reads now under way on other threads; then reclaims.
  void synchronize(std::chrono::steady_clock::duration limit) noexcept;

 private:
  /// The threads after these have their slots in blocks, each as large as all that come before it.
  static constexpr std::size_t near_slots = 32;
  static constexpr std::size_t max_blocks = 24;
  static constexpr std::size_t no_thread = SIZE_MAX;

  /// Small, and distinct among living threads.
  static std::size_t thread_number() {
    if (own_number == no_thread) [[unlikely]]
      own_number = claim_thread_number();
    return own_number;
  }
  static std::size_t claim_thread_number();
  Slot& slot(std::size_t number) { return number < near_slots ? near_[number] : far_slot(number); }
  Slot& far_slot(std::size_t number);
  [[nodiscard]] std::uint64_t oldest_reader(std::size_t ignored_thread = no_thread) const noexcept;

  static inline thread_local std::size_t own_number = no_thread;

  std::array<Slot, near_slots> near_;
  std::array<std::atomic<Slot*>, max_blocks> blocks_{};  // Owned.
  alignas(line_bytes) std::atomic<std::uint64_t> current_ = 1;
  alignas(line_bytes) Mutex mutex_;
  RetiredList retired_ MCKV_GUARDED_BY(mutex_);  // Oldest first.
};

}  // namespace mckv::detail
