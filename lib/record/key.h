// Comparing keys, eight bytes at a time. The order is that of unsigned bytes.
#pragma once

#include <algorithm>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>

#include "base/coding.h"
#include "record/keyspace.h"

namespace mckv::detail {

/// A key with its hash, so that one operation hashes it once.
struct HashedKey {
  HashedKey() = default;
  explicit HashedKey(std::string_view key) : bytes(key), hash(hash_of_key(key)) {}
  HashedKey(std::string_view key, std::uint64_t its_hash) : bytes(key), hash(its_hash) {}

  std::string_view bytes;
  std::uint64_t hash = 0;
};

/// A view of a key, or none. Unlike an optional it fits in two registers, with room for a flag.
class KeyOrNone {
 public:
  KeyOrNone() = default;
  // NOLINTBEGIN(*-explicit-*): it stands for an optional.
  KeyOrNone(std::nullopt_t /*none*/) {}
  /// What it cuts off could not change how a key compares with one that is stored.
  KeyOrNone(std::string_view key)
      : data_(key.data()),
        size_(static_cast<std::uint32_t>(std::min<std::size_t>(key.size(), none - 1))) {}
  KeyOrNone(const std::string& key) : KeyOrNone(std::string_view(key)) {}
  template <class Key>
  KeyOrNone(const std::optional<Key>& key) : KeyOrNone(key ? KeyOrNone(*key) : KeyOrNone()) {}
  // NOLINTEND(*-explicit-*)

  explicit operator bool() const { return size_ != none; }
  std::string_view operator*() const { return {data_, size_}; }
  [[nodiscard]] std::string_view value_or(std::string_view other) const {
    return *this ? **this : other;
  }
  friend bool operator==(KeyOrNone a, KeyOrNone b) {
    return a.size_ == b.size_ && (!a || *a == *b);
  }

 private:
  static constexpr std::uint32_t none = UINT32_MAX;

  const char* data_ = nullptr;
  std::uint32_t size_ = none;
};

/// The eight bytes of `key` from `skip` on, padded with zeros, as a number. Of two keys that agree
/// before `skip`, the one with the lesser head is the lesser; equal heads decide nothing.
[[gnu::always_inline]] inline std::uint64_t key_head(std::string_view key, std::size_t skip = 0) {
  if (key.size() >= skip + 8) return __builtin_bswap64(load<std::uint64_t>(key.data() + skip));
  if (key.size() <= skip) return 0;
  if (key.size() >= 8) {
    const auto last = __builtin_bswap64(load<std::uint64_t>(key.data() + key.size() - 8));
    return last << (8 * (skip + 8 - key.size()));
  }
  std::uint64_t head = 0;
  for (std::size_t i = skip; i < key.size(); ++i) {
    head |= std::uint64_t{static_cast<unsigned char>(key[i])} << (56 - 8 * (i - skip));
  }
  return head;
}

/// Where two keys first differ, or the length of the shorter.
[[gnu::always_inline]] inline std::size_t common_prefix_bytes(std::string_view a,
                                                              std::string_view b) {
  const std::size_t shared = std::min(a.size(), b.size());
  if (shared < 8) {
    return static_cast<std::size_t>(std::mismatch(a.begin(), a.begin() + shared, b.begin()).first -
                                    a.begin());
  }
  for (std::size_t at = 0;; at = std::min(at + 8, shared - 8)) {
    const auto differing = load<std::uint64_t>(a.data() + at) ^ load<std::uint64_t>(b.data() + at);
    if (differing != 0) return at + static_cast<std::size_t>(std::countr_zero(differing)) / 8;
    if (at == shared - 8) return shared;
  }
}

/// Fewer than eight bytes as a number, which is in their order among as many others.
inline std::uint64_t few_bytes(const char* data, std::size_t count) {
  if (count >= 4) {
    return std::uint64_t{__builtin_bswap32(load<std::uint32_t>(data))} << 32 |
           __builtin_bswap32(load<std::uint32_t>(data + count - 4));
  }
  const auto byte = [data](std::size_t i) { return std::uint64_t{load<std::uint8_t>(data + i)}; };
  return count == 0 ? 0 : byte(0) << 16 | byte(count / 2) << 8 | byte(count - 1);
}

/// Negative, zero or positive as `a` is before, equal to or after `b`.
inline int compare_keys(std::string_view a, std::string_view b) {
  const auto order = [](std::uint64_t x, std::uint64_t y) {
    return static_cast<int>(x > y) - static_cast<int>(x < y);
  };
  const std::size_t shared = std::min(a.size(), b.size());
  if (shared < 8) {
    const int heads = order(few_bytes(a.data(), shared), few_bytes(b.data(), shared));
    return heads != 0 ? heads : order(a.size(), b.size());
  }
  // The last word may overlap the one before it.
  for (std::size_t at = 0;; at = std::min(at + 8, shared - 8)) {
    const auto x = load<std::uint64_t>(a.data() + at);
    const auto y = load<std::uint64_t>(b.data() + at);
    if (x != y) return __builtin_bswap64(x) < __builtin_bswap64(y) ? -1 : 1;
    if (at == shared - 8) return order(a.size(), b.size());
  }
}

inline bool key_less(std::string_view a, std::string_view b) { return compare_keys(a, b) < 0; }

inline bool key_equal(std::string_view a, std::string_view b) {
  return a.size() == b.size() && compare_keys(a, b) == 0;
}

/// The first index in [low, high) for which `before` is false. It must be true of a prefix.
template <class Before>
std::size_t first_not(std::size_t low, std::size_t high, const Before& before) {
  while (low < high) {
    const std::size_t middle = low + (high - low) / 2;
    if (before(middle)) {
      low = middle + 1;
    } else {
      high = middle;
    }
  }
  return low;
}

}  // namespace mckv::detail
