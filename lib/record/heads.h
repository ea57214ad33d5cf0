// A *head* is the few bytes of a key that follow a prefix, as a number. Sorted keys that share the
// prefix can be searched by their heads alone, but for those whose head is that of the key sought.
#pragma once

#include <array>
#include <cstdint>
#include <cstring>

#include "record/key.h"

namespace mckv::detail {

/// The first half of `key_head`.
inline std::uint32_t short_head(std::string_view key, std::size_t skip) {
  return high_half(key_head(key, skip));
}

/// Fills the places that hold no key.
inline constexpr std::uint32_t no_head = UINT32_MAX;

/// How many of `heads` are less than `head`. It has no branch.
template <std::size_t count>
std::size_t count_below(const std::array<std::uint32_t, count>& heads, std::uint32_t head) {
  // A vector type, so that the compiler uses the target's own instructions, if it has any.
  using Heads = std::uint32_t __attribute__((vector_size(16)));
  using Counts = std::int32_t __attribute__((vector_size(16)));
  const auto below = [&](std::size_t first) -> Counts {
    Heads some;
    std::memcpy(&some, &heads[first], sizeof some);
    return some < head;
  };
  // The last four overlap those before them.
  static_assert(count % 4 == 3);
  Counts sums = below(count - 4) & Counts{0, -1, -1, -1};
#pragma GCC unroll 8
  for (std::size_t first = 0; first + 4 <= count; first += 4) sums += below(first);
  return static_cast<std::size_t>(-(sums[0] + sums[1] + sums[2] + sums[3]));
}

}  // namespace mckv::detail
