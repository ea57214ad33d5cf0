#pragma once

#include <utility>

#include "base/sync.h"
#include "os/mapping.h"

namespace mckv::detail {

/// Keeps the memory of the last append array for the next, because touching fresh pages costs
/// more than the writes that fill them. Safe from any thread.
class MemoryCache {
 public:
  /// At least `size_bytes`, holding anything.
  Mapping take(std::size_t size_bytes) {
    Mapping kept = exchange({});
    const bool fits = size_bytes <= kept.size_bytes() && kept.size_bytes() <= 2 * size_bytes;
    return fits ? std::move(kept) : Mapping::anonymous(size_bytes);
  }

  /// Keeps `memory`, and returns what was kept before.
  Mapping exchange(Mapping memory) noexcept {
    const Lock lock(mutex_);
    return std::exchange(kept_, std::move(memory));
  }

 private:
  Mutex mutex_;
  Mapping kept_ MCKV_GUARDED_BY(mutex_);
};

}  // namespace mckv::detail
