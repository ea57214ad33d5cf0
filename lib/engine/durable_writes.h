#pragma once

#include <atomic>

#include "base/sync.h"
#include "engine/write.h"

namespace mckv::detail {

/// Writes that are durable and wait only for earlier ones. Whoever moves the clock up to one moves
/// it on past it, so that later writes do not depend on when its thread wakes. Safe from any
/// thread.
class DurableWrites {
 public:
  /// Lists `placed` for as long as it lives.
  class [[nodiscard]] Entry : Immovable {
   public:
    Entry(DurableWrites& writes, const Placed& placed) noexcept : writes_(writes), placed_(placed) {
      const Lock lock(writes.mutex_);
      Entry** link = &writes.first_;
      while (*link != nullptr && (*link)->placed_.before < placed.before) link = &(*link)->next_;
      next_ = std::exchange(*link, this);
      ++writes.size_;
    }
    ~Entry() {
      const Lock lock(writes_.mutex_);
      Entry** link = &writes_.first_;
      while (*link != this) link = &(*link)->next_;
      *link = next_;
      --writes_.size_;
    }

   private:
    friend class DurableWrites;
    DurableWrites& writes_;
    const Placed& placed_;
    Entry* next_ = nullptr;
  };

  /// All up to `last`, which ends at `end_bytes` of `memtable`, are durable. Moves both on past the
  /// listed writes that follow there with no gap.
  void extend(const Memtable& memtable, Timestamp& last, std::size_t& end_bytes) noexcept {
    if (size_ == 0) [[likely]]
      return;
    const Lock lock(mutex_);
    for (const Entry* entry = first_; entry != nullptr; entry = entry->next_) {
      if (entry->placed_.before != last || entry->placed_.memtable != &memtable) continue;
      last = entry->placed_.last;
      end_bytes = entry->placed_.end_bytes;
    }
  }

 private:
  std::atomic<std::size_t> size_ = 0;
  Mutex mutex_;
  Entry* first_ MCKV_GUARDED_BY(mutex_) = nullptr;  // In order of time.
};

}  // namespace mckv::detail
