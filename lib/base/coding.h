// Bytes to numbers and back. The stored format is little-endian, as every PMDK platform is.
#pragma once

#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <span>
#include <string>
#include <string_view>
#include <type_traits>

#include "base/error.h"

namespace mckv::detail {

static_assert(std::endian::native == std::endian::little && sizeof(std::size_t) == 8);

inline constexpr std::size_t kib = 1024;
inline constexpr std::size_t mib = 1024 * kib;
inline constexpr std::size_t gib = 1024 * mib;
inline constexpr std::size_t line_bytes = 64;
inline constexpr std::size_t huge_page_bytes = 2 * mib;

constexpr std::size_t round_down(std::size_t n, std::size_t unit) { return n / unit * unit; }
constexpr std::size_t round_up(std::size_t n, std::size_t unit) {
  return round_down(n + unit - 1, unit);
}

/// `n * numerator / denominator`, however large the product is.
constexpr std::size_t scale(std::size_t n, std::size_t numerator, std::size_t denominator) {
  return static_cast<std::size_t>(__extension__ static_cast<unsigned __int128>(n) * numerator /
                                  denominator);
}

/// A type with no padding, whose bytes can be stored as they are.
template <class T>
concept Plain = std::has_unique_object_representations_v<T>;

template <Plain T>
T load(const char* from) {
  T value;
  std::memcpy(&value, from, sizeof value);
  return value;
}

template <Plain T>
void store(char* to, const T& value) {
  std::memcpy(to, &value, sizeof value);
}

template <Plain T>
std::string_view bytes_of(const T& value) {
  return {reinterpret_cast<const char*>(&value), sizeof value};
}

inline void prefetch(const void* address) {
  __builtin_prefetch(address);
  asm volatile("");  // Otherwise GCC drops each call of a function that only fetches.
}

/// Also takes the line from any other core that has it.
inline void prefetch_to_write(const void* address) {
#ifdef __x86_64__
  // The compiler uses this only when it is told the processor, though older ones just ignore it.
  asm("prefetchw (%0)" : : "r"(address));
#else
  __builtin_prefetch(address, 1);
#endif
}

inline void prefetch_bytes(const char* from, std::size_t size_bytes) {
  for (std::size_t at = 0; at < size_bytes; at += line_bytes) prefetch(from + at);
}

inline void prefetch_bytes(std::string_view bytes) {
  prefetch_bytes(bytes.data(), bytes.size());
  if (!bytes.empty()) prefetch(&bytes.back());
}

template <class T>
std::string_view bytes_of_all(std::span<const T> values) {
  return {reinterpret_cast<const char*>(values.data()), values.size_bytes()};
}

class Encoder {
 public:
  template <Plain T>
  void fixed(const T& value) {
    bytes_ += bytes_of(value);
  }
  /// Seven bits to a byte, low bits first; a set top bit means that more follow.
  void number(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) bytes_ += static_cast<char>(value | 0x80);
    bytes_ += static_cast<char>(value);
  }
  void text(std::string_view value) {
    number(value.size());
    bytes_ += value;
  }

  [[nodiscard]] const std::string& bytes() const { return bytes_; }
  std::string take() { return std::move(bytes_); }

 private:
  std::string bytes_;
};

/// Reads what an Encoder wrote. It trusts nothing: malformed bytes are `corruption` of `what`.
class Decoder {
 public:
  Decoder(std::string_view bytes, const char* what) : rest_(bytes), what_(what) {}

  template <Plain T>
  T fixed() {
    return load<T>(take(sizeof(T)).data());
  }
  std::uint64_t number(std::uint64_t most = UINT64_MAX) {
    std::uint64_t value = 0;
    for (unsigned shift = 0;; shift += 7) {
      require(shift < 64);
      const auto byte = fixed<std::uint8_t>();
      value |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) break;
    }
    require(value <= most);
    return value;
  }
  std::uint32_t number32() { return static_cast<std::uint32_t>(number(UINT32_MAX)); }
  /// How many items follow, each of which takes at least a byte.
  std::size_t count() { return number(rest_.size()); }
  std::string_view text() { return take(count()); }

  /// A bound of a range of keys. The empty one stays empty, and any other gets `bound_prefix`.
  std::string bound() {
    const std::string_view stored = text();
    return stored.empty() ? std::string() : concat(bound_prefix, stored);
  }

  [[nodiscard]] bool done() const { return rest_.empty(); }
  void require(bool well_formed) const {
    if (!well_formed) fail(Code::corruption, what_, " is malformed");
  }

  /// For a format that left out the start of each key.
  std::string_view bound_prefix;

 private:
  std::string_view take(std::size_t size_bytes) {
    require(size_bytes <= rest_.size());
    const std::string_view taken = rest_.substr(0, size_bytes);
    rest_.remove_prefix(size_bytes);
    return taken;
  }

  std::string_view rest_;
  const char* what_;
};

}  // namespace mckv::detail
