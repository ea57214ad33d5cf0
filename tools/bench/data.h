// The keys and values of the race. Both are computed from small numbers, so that making and
// checking them touches no table and costs the store under test no cache miss.
#pragma once

#include <mckv/status.h>

#include <array>
#include <bit>
#include <cstddef>
#include <cstdint>
#include <cstring>
#include <filesystem>
#include <random>
#include <stdexcept>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::bench {

/// A store gave an answer that no correct store could give.
struct WrongAnswer : std::runtime_error {
  using std::runtime_error::runtime_error;
};

inline void require(const Status& status) {
  if (!status.ok()) throw std::runtime_error(status.message());
}

/// A key's rank among all the keys that a run might use: slots and keys sort alike.
using Slot = std::uint32_t;
/// Names the write that made a value.
using Stamp = std::uint32_t;
inline constexpr Stamp absent = 0;

/// Each loaded key is followed by three that are not, so misses and inserts fall all over the
/// store.
enum class Role : Slot { loaded, never_written, inserted_by_ycsb_d, inserted_by_ycsb_e };
inline constexpr Slot slots_per_key = 4;

constexpr Slot slot_of(std::uint32_t id, Role role = Role::loaded) {
  return id * slots_per_key + static_cast<Slot>(role);
}

constexpr std::uint64_t scramble(std::uint64_t number) {
  number *= 0x9e3779b97f4a7c15;
  return (number ^ (number >> 32)) * 0xd6e8feb86659fd93;
}

using NumberKey = std::array<char, 16>;

/// The slot as 16 decimal digits, written into `key`.
inline std::string_view number_key(Slot slot, NumberKey& key) {
  static_assert(std::endian::native == std::endian::little);
  // Splits eight digits into halves, quarters and single digits, all lanes at once.
  const auto digits = [](std::uint64_t number) {
    const std::uint64_t fours = number / 10'000 | (number % 10'000) << 32;
    const std::uint64_t hundreds = (fours * 10'486 >> 20) & 0x0000007f'0000007f;
    const std::uint64_t twos = hundreds | (fours - hundreds * 100) << 16;
    const std::uint64_t tens = (twos * 103 >> 10) & 0x000f'000f'000f'000f;
    return tens | (twos - tens * 10) << 8 | 0x30303030'30303030;
  };
  const std::array words{digits(slot / 100'000'000), digits(slot % 100'000'000)};
  std::memcpy(key.data(), words.data(), key.size());
  return {key.data(), key.size()};
}

/// Keys that look random, and still sort as their slots do: the 64-bit numbers are divided evenly
/// among the slots, and each slot takes a scrambled one of its share.
class RandomKeys {
 public:
  explicit RandomKeys(std::uint32_t keys)
      : share_(UINT64_MAX / (std::uint64_t{keys} * slots_per_key)) {}

  /// The slot's number as 16 hexadecimal digits, written into `key`.
  std::string_view operator()(Slot slot, NumberKey& key) const {
    __extension__ using Wide = unsigned __int128;
    const std::uint64_t number =
        slot * share_ + static_cast<std::uint64_t>(Wide{scramble(slot)} * share_ >> 64);
    const std::array words{digits(number >> 32), digits(number & UINT32_MAX)};
    std::memcpy(key.data(), words.data(), key.size());
    return {key.data(), key.size()};
  }

 private:
  /// Spreads eight nibbles over eight bytes, and makes a digit or a letter of each.
  static std::uint64_t digits(std::uint64_t nibbles) {
    constexpr std::uint64_t ones = 0x01010101'01010101;
    nibbles = (nibbles | nibbles << 16) & 0x0000ffff'0000ffff;
    nibbles = (nibbles | nibbles << 8) & 0x00ff00ff'00ff00ff;
    nibbles = (nibbles | nibbles << 4) & 0x0f0f0f0f'0f0f0f0f;
    const std::uint64_t letters = (nibbles + 6 * ones) >> 4 & ones;
    return __builtin_bswap64(nibbles + '0' * ones + ('a' - '0' - 10) * letters);
  }

  std::uint64_t share_;
};

/// Room for a key that is computed from its slot.
using ComputedKey = std::array<char, 45>;

/// A key that looks like a path, with the 16 `digits` spread over it. Such keys sort as those do.
inline std::string_view invoice_key(const NumberKey& digits, ComputedKey& key) {
  std::memcpy(key.data(), "tenants/_/customers/____/invoices/___________", key.size());
  key[8] = digits[0];
  std::memcpy(&key[20], &digits[1], 4);
  std::memcpy(&key[34], &digits[5], 11);
  return {key.data(), key.size()};
}

/// `count` file paths in key order: those under `root`, repeated as in a series of backups if there
/// are too few. Throws if there are none.
std::vector<std::string> file_paths(const std::filesystem::path& root, std::size_t count);

/// A value is its slot and its stamp, then a stretch of noise that those two choose. So it can be
/// checked by itself, and says which write made it.
class Values {
 public:
  struct Label {
    Slot slot = 0;
    Stamp stamp = absent;
  };

  explicit Values(std::size_t value_bytes)
      : value_(value_bytes, 0), noise_(value_bytes + starts, 0) {
    std::minstd_rand random(value_bytes);
    for (char& byte : noise_) byte = static_cast<char>(random() >> 8);
  }

  /// The view lasts until the next call.
  std::string_view make(Label label) {
    std::memcpy(value_.data(), &label, sizeof label);
    std::memcpy(value_.data() + sizeof label, noise(label), value_.size() - sizeof label);
    return value_;
  }

  /// The label of a value of the right size, whatever follows it.
  [[nodiscard]] Label skim(std::string_view value) const {
    Label label;
    if (value.size() == value_.size()) {
      std::memcpy(static_cast<void*>(&label), value.data(), sizeof label);
    }
    return label;
  }

  /// The label of a value that `make` could have given; for any other, the stamp is `absent`.
  [[nodiscard]] Label read(std::string_view value) const {
    const Label label = skim(value);
    if (label.stamp == absent) return {};
    value.remove_prefix(sizeof label);
    return std::memcmp(value.data(), noise(label), value.size()) == 0 ? label : Label{};
  }

 private:
  static constexpr int start_bits = 9;
  static constexpr std::size_t starts = std::size_t{1} << start_bits;

  [[nodiscard]] const char* noise(Label label) const {
    return noise_.data() + (scramble(std::bit_cast<std::uint64_t>(label)) >> (64 - start_bits));
  }

  std::string value_;
  std::string noise_;
};

/// Adds a row to the digest of a scan, which starts at 0.
constexpr std::uint32_t digest_row(std::uint32_t digest, Values::Label row) {
  return static_cast<std::uint32_t>(scramble(std::bit_cast<std::uint64_t>(row) + digest) >> 32);
}

}  // namespace mckv::bench
