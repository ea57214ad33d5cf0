#pragma once

#include <algorithm>

#include "base/hash.h"

namespace mckv::detail {

/// Samples things that are laid end to end: it picks one position at random in each stride.
class Strides {
 public:
  /// For at most `samples` out of `total`. Another `seed` gives other positions.
  Strides(std::size_t total, std::size_t samples, std::uint64_t seed = 0)
      : stride_(std::max<std::size_t>(1, (total + samples - 1) / samples)), seed_(seed) {}

  [[nodiscard]] double stride() const { return static_cast<double>(stride_); }
  /// Calls `visit(position)` for those in the next thing, which is `size` long.
  template <class Visit>
  void pass(std::size_t size, const Visit& visit) {
    for (; position() < passed_ + size; ++taken_) visit(position() - passed_);
    passed_ += size;
  }

 private:
  [[nodiscard]] std::size_t position() const {
    return taken_ * stride_ + high_half(scramble(seed_ + taken_ + 1)) % stride_;
  }

  std::size_t stride_;
  std::uint64_t seed_;
  std::size_t taken_ = 0;
  std::size_t passed_ = 0;
};

}  // namespace mckv::detail
