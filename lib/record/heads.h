// A *head* is the few bytes of a key that follow a prefix, as a number. Sorted keys that share the
// prefix can be searched by their heads alone, but for those whose head is that of the key sought.
#pragma once

#include <array>
#include <bit>
#include <cstdint>
#include <cstring>

#include "base/lanes.h"
#include "record/key.h"

namespace mckv::detail {

/// The first half of `key_head`.
inline std::uint32_t short_head(std::string_view key, std::size_t skip) {
  return high_half(key_head(key, skip));
}

/// A key's head where it parts from a lesser one, the *fence*. From that comes its head after any
/// prefix that the two share, so the key need not be kept until the prefix is known.
struct Parting {
  Parting() = default;
  Parting(std::string_view fence, std::string_view key)
      : shared_bytes(common_prefix_bytes(fence, key)), head(key_head(key, shared_bytes)) {}

  /// `fence_head` is the fence's after that prefix.
  [[nodiscard]] std::uint64_t head_after(std::size_t prefix_bytes, std::uint64_t fence_head) const {
    assert(shared_bytes >= prefix_bytes);
    const std::size_t bits = 8 * (shared_bytes - prefix_bytes);
    return bits >= 64 ? fence_head : (fence_head & ~(UINT64_MAX >> bits)) | head >> bits;
  }

  std::size_t shared_bytes = 0;
  std::uint64_t head = 0;
};

/// Fills the places that hold no key.
inline constexpr std::uint32_t no_head = UINT32_MAX;

/// How many of `heads`, which are in order, are less than `head`. It has no branch.
template <std::size_t count>
[[gnu::always_inline]] inline std::size_t count_below(const std::array<std::uint32_t, count>& heads,
                                                      std::uint32_t head) {
  // Four at a time. The last four overlap those before them.
  static_assert(count % 16 == 15);
  const auto below = [&](std::size_t first) {
    WordLanes some;
    std::memcpy(&some, &heads[std::min(first, count - 4)], sizeof some);
    return some < head;
  };
  std::uint64_t mask = 0;
  for (std::size_t at = 0; at < count; at += 16)
    mask |= std::uint64_t{mask_of(below(at), below(at + 4), below(at + 8), below(at + 12))} << at;
  const auto ones = static_cast<std::size_t>(std::countr_one(mask));
  return ones - static_cast<std::size_t>(ones > count - 3);
}

}  // namespace mckv::detail
