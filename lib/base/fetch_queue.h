#pragma once

#include <span>
#include <string_view>

#include "base/coding.h"

namespace mckv::detail {

/// How many stretches of a few hundred bytes a core can be fetching, beside the one in use.
inline constexpr std::size_t stretches_ahead = 2;

/// Brings stretches of memory into the cache shortly before each is used, in order.
///
/// A core has room for a few dozen misses and drops the prefetches beyond those, so asking for
/// everything at once leaves most of it unfetched. Only the first line of each stretch is asked for
/// at the start, which finds its page. For one thread; `stretches` must outlive it.
class FetchQueue {
 public:
  explicit FetchQueue(std::span<const std::string_view> stretches) : rest_(stretches) {
    for (const std::string_view bytes : stretches) prefetch(bytes.data());
    for (std::size_t i = 0; i < stretches_ahead; ++i) advance();
  }

  /// Call before using each stretch.
  void advance() {
    if (rest_.empty()) return;
    prefetch_bytes(rest_.front());
    rest_ = rest_.subspan(1);
  }

 private:
  std::span<const std::string_view> rest_;
};

}  // namespace mckv::detail
