#include "graph/wall_clock.h"

#include <algorithm>
#include <chrono>

namespace mckv::detail {

WallTime WallClock::now() const noexcept {
  const std::chrono::nanoseconds since_epoch = std::chrono::system_clock::now().time_since_epoch();
  return std::clamp<WallTime>(since_epoch.count(), floor_, never - 1);
}

void WallClock::note_passed(WallTime time) noexcept {
  for (WallTime floor = floor_; floor < time && !floor_.compare_exchange_weak(floor, time);) {
  }
}

}  // namespace mckv::detail
