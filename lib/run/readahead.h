#pragma once

#include <algorithm>

#include "run/slice.h"

namespace mckv::detail {

/// Asks a disk for what lies ahead of one walk through a tier: the longer the walk, the more.
class Readahead {
 public:
  [[nodiscard]] std::size_t walked_bytes() const { return walked_bytes_; }
  /// Call on entering a group.
  void count(const Slice& slice, Address group, std::size_t group_bytes, bool forward) {
    if ((walked_bytes_ += group_bytes) < request_at_bytes_) return;
    const std::size_t size_bytes = std::min(4 * walked_bytes_, most_request_bytes);
    slice.will_read(group, size_bytes, forward);
    request_at_bytes_ = walked_bytes_ + size_bytes / 2;
  }

 private:
  /// A shorter walk reads only the pages that it touches.
  static constexpr std::size_t first_request_bytes = 16 * kib;
  static constexpr std::size_t most_request_bytes = 2 * mib;

  std::size_t walked_bytes_ = 0;
  std::size_t request_at_bytes_ = first_request_bytes;
};

}  // namespace mckv::detail
