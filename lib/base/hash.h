// One hash function serves the indexes and the checksums. Its values are part of the format.
#pragma once

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <cstdint>
#include <string_view>

static_assert(XXH_VERSION_NUMBER >= 800,
              "mckv needs xxHash 0.8: before it, XXH3 gave other values");

namespace mckv::detail {

/// The same as `hash`, with the widest vectors that the processor has.
std::uint64_t hash_long(std::string_view bytes);

inline std::uint64_t hash(std::string_view bytes) {
  constexpr std::size_t most_scalar_bytes = 240;
  if (bytes.size() > most_scalar_bytes) return hash_long(bytes);
  return XXH3_64bits(bytes.data(), bytes.size());
}

/// Spreads a change in any bit of `word` over the result. It is a bijection.
constexpr std::uint64_t scramble(std::uint64_t word) {
  constexpr std::uint64_t golden = 0x9e3779b97f4a7c15;
  word *= golden;
  word ^= word >> 32;
  return word * golden;
}

constexpr std::uint32_t high_half(std::uint64_t word) {
  return static_cast<std::uint32_t>(word >> 32);
}

/// Binds a checksum to a place within one run or log. Space is recycled, so bytes that were right
/// for an earlier owner, or that belong elsewhere, must not pass here.
constexpr std::uint32_t salt(std::uint64_t owner_id, std::uint64_t position) {
  return high_half(scramble(owner_id + position));
}

inline std::uint32_t checksum(std::string_view bytes, std::uint32_t place_salt) {
  return high_half(hash(bytes)) ^ place_salt;
}

/// An identity that nothing in any store has had before, with near certainty.
std::uint64_t random_id();

}  // namespace mckv::detail
