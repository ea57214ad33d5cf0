#pragma once

#include <chrono>
#include <cstdint>
#include <random>

namespace mckv::test {

/// All the luck of a simulated run. It gives the same for a seed with any standard library.
class Chance {
 public:
  explicit Chance(std::uint64_t seed) : bits(seed) {}

  std::uint64_t below(std::uint64_t limit) { return bits() % limit; }
  bool one_in(std::uint64_t count) { return count != 0 && below(count) == 0; }
  std::chrono::microseconds up_to(std::chrono::microseconds most) {
    return std::chrono::microseconds(1 + below(static_cast<std::uint64_t>(most.count())));
  }
  auto& among(auto& choices) { return choices[below(choices.size())]; }

  std::mt19937_64 bits;
};

}  // namespace mckv::test
