#pragma once

#include <algorithm>
#include <cstddef>
#include <utility>

namespace mckv::detail {

/// Decides when a store has been idle for long enough to give regions back. One that grows again
/// afterwards waits twice as long the next time, so that pauses between bursts cost few pools.
class ShrinkTiming {
 public:
  /// Call at each tick of the timer, from its thread.
  bool is_due(bool idle, std::size_t used_bytes, std::size_t regions) noexcept {
    const std::size_t before = std::exchange(regions_, regions);
    if (regions < before) has_shrunk_ = true;
    if (regions > before && std::exchange(has_shrunk_, false))
      patience_ticks_ = std::min(2 * patience_ticks_, most_patience_ticks);
    idle_ticks_ = idle ? idle_ticks_ + 1 : 0;
    if (!idle) tried_at_bytes_ = 0;
    return regions > 1 && idle_ticks_ >= patience_ticks_ &&
           std::exchange(tried_at_bytes_, used_bytes) != used_bytes;
  }

 private:
  // About a second at first, and ten minutes at most.
  static constexpr std::size_t most_patience_ticks = 3000;
  std::size_t patience_ticks_ = 5;

  std::size_t idle_ticks_ = 0;
  std::size_t regions_ = 0;
  std::size_t tried_at_bytes_ = 0;  // Another try is futile until pages have been freed.
  bool has_shrunk_ = false;
};

}  // namespace mckv::detail
