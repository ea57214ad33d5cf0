// Comparing sixteen bytes at once.
#pragma once

#ifdef __SSE2__
#include <emmintrin.h>
#endif

#include <array>
#include <bit>
#include <cstdint>

namespace mckv::detail {

// Vector types, so that the compiler uses the target's own instructions, if it has any.
using ByteLanes = std::uint8_t __attribute__((vector_size(16)));
using WordLanes = std::uint32_t __attribute__((vector_size(16)));
// What comparing those gives: -1 in each lane where it holds, and 0 in the others.
using ByteAnswers = decltype(ByteLanes{} == 0);
using WordAnswers = decltype(WordLanes{} == 0);

/// A bit for each lane.
inline unsigned mask_of(ByteAnswers answers) {
#ifdef __SSE2__
  return static_cast<unsigned>(_mm_movemask_epi8(std::bit_cast<__m128i>(answers)));
#else
  const auto gather = [](std::uint64_t bytes) {
    return (bytes & 0x8040201008040201) * 0x0101010101010101 >> 56;
  };
  const auto [low, high] = std::bit_cast<std::array<std::uint64_t, 2> >(answers);
  return static_cast<unsigned>(gather(low) | gather(high) << 8);
#endif
}

inline unsigned mask_of(WordAnswers a, WordAnswers b, WordAnswers c, WordAnswers d) {
#ifdef __SSE2__
  const auto pair = [](WordAnswers x, WordAnswers y) {
    return _mm_packs_epi32(std::bit_cast<__m128i>(x), std::bit_cast<__m128i>(y));
  };
  return mask_of(std::bit_cast<ByteAnswers>(_mm_packs_epi16(pair(a, b), pair(c, d))));
#else
  constexpr WordAnswers bits{1, 2, 4, 8};
  const WordAnswers all = (a & bits) | (b & bits << 4) | (c & bits << 8) | (d & bits << 12);
  return static_cast<unsigned>(all[0] | all[1] | all[2] | all[3]);
#endif
}

}  // namespace mckv::detail
