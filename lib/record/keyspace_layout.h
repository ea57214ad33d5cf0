// Where keyspaces lie among the stored keys, and the records that say which there are.
//
//     00 key            the default keyspace
//     01 'c'            -> the last prefix that was given out
//     01 'f'            -> the least position of any feed; there while there is one
//     01 'f' 'd' name   only ever erased, to tell feeds that a keyspace of that name was dropped
//     01 'f' 'n' name   -> that feed's state
//     01 'n' name       -> that keyspace's prefix
//     01 'z'            -> nothing; there if any keyspace has ever been compressed
//     01 'z' prefix     -> 01, for zstd; there while that keyspace is
//     prefix key        a named keyspace
//     prefix + 1        -> its name; this record is its *label*
//
// The label repeats the name on the far side of the keyspace's data, so that one piece of damage
// seldom takes both. A prefix is never given out twice, so it has a label just while it is in use.
#pragma once

#include <mckv/range.h>

#include <algorithm>
#include <array>
#include <optional>
#include <string>

#include "record/record.h"

namespace mckv::detail {

inline constexpr std::string_view last_prefix_key = "\1c";
inline constexpr std::string_view names_prefix = "\1n";

inline constexpr std::string_view compression_prefix = "\1z";
inline constexpr std::string_view zstd_setting = "\1";

/// All these start with the first. They are of one store's timestamps, so no copy takes them.
inline constexpr std::string_view feeds_key = "\1f";
inline constexpr std::string_view drops_prefix = "\1fd";
inline constexpr std::string_view feed_names_prefix = "\1fn";

inline std::string name_key(std::string_view name) {
  return std::string(names_prefix).append(name);
}

/// A number, coded so that no prefix starts another and their order is that of the numbers: one
/// byte up to `last_short`, and otherwise a byte that gives the length and then big-endian digits.
/// Keyspaces have the even numbers, and their labels the odd ones.
class Prefix {
 public:
  /// That of the default keyspace.
  Prefix() = default;
  explicit Prefix(std::uint64_t number) {
    if (number > last_short) {
      for (std::uint64_t rest = number; rest != 0 && size_ < max_prefix_bytes; rest >>= 8) ++size_;
    }
    bytes_[0] = static_cast<char>(size_ == 1 ? number : last_short + size_ - 1);
    for (std::size_t i = 1; i < max_prefix_bytes; ++i) {
      if (i < size_) bytes_[i] = static_cast<char>(number >> 8 * (size_ - 1 - i));
    }
  }
  /// The one that a stored key starts with.
  static Prefix of(std::string_view key) {
    Prefix prefix;
    prefix.size_ = std::max<std::size_t>(1, size_in(key));
    key.copy(prefix.bytes_.data(), prefix.size_);
    return prefix;
  }
  static std::size_t size_in(std::string_view key) {
    if (key.empty()) return 0;
    const std::size_t first = static_cast<unsigned char>(key.front());
    return first <= last_short ? 1
                               : std::min({1 + first - last_short, key.size(), max_prefix_bytes});
  }

  [[nodiscard]] std::string_view bytes() const { return {bytes_.data(), size_}; }
  [[nodiscard]] std::uint64_t number() const {
    std::uint64_t number = 0;
    for (const char digit : bytes().substr(size_ == 1 ? 0 : 1))
      number = number << 8 | static_cast<unsigned char>(digit);
    return number;
  }
  [[nodiscard]] bool is_default() const { return bytes_[0] == default_prefix.front(); }
  /// Whether users' keys lie under it, and not the store's own records.
  [[nodiscard]] bool is_keyspace() const { return (bytes().back() & 1) == 0; }
  /// That of the next keyspace to be made, if this was the last.
  [[nodiscard]] Prefix next() const { return Prefix(number() + 2); }
  /// The first stored key beyond the keyspace. For a named one it is the key of its label.
  [[nodiscard]] Prefix end() const { return with_last_bit(1); }
  /// Of the keyspace that this is the `end` of.
  [[nodiscard]] Prefix labelled() const { return with_last_bit(0); }

  /// The stored keys for a range of the user's. Both bounds are present.
  [[nodiscard]] Range stored(const Range& keys) const {
    return {std::string(bytes()).append(keys.begin ? *keys.begin : std::string_view()),
            keys.end ? std::string(bytes()).append(*keys.end) : std::string(end().bytes())};
  }
  /// The user's keys among some stored ones, with no bound where none is needed; or none.
  [[nodiscard]] std::optional<Range> users(const Range& stored_keys) const {
    Range keys = stored_keys.intersect(stored({}));
    if (keys.empty()) return std::nullopt;
    if (keys.begin->erase(0, size_).empty()) keys.begin.reset();
    if (!keys.end->starts_with(bytes())) return Range{std::move(keys.begin), std::nullopt};
    keys.end->erase(0, size_);
    return keys;
  }

  friend bool operator==(const Prefix& a, const Prefix& b) { return a.bytes() == b.bytes(); }
  friend bool operator<(const Prefix& a, const Prefix& b) { return a.bytes() < b.bytes(); }

 private:
  static constexpr std::size_t last_short = 0xf7;

  [[nodiscard]] Prefix with_last_bit(int bit) const {
    Prefix changed = *this;
    changed.bytes_[size_ - 1] = static_cast<char>((bytes_[size_ - 1] & ~1) | bit);
    return changed;
  }

  std::array<char, max_prefix_bytes> bytes_{};
  std::size_t size_ = 1;
};

inline std::string compression_key(const Prefix& prefix) {
  return std::string(compression_prefix).append(prefix.bytes());
}

/// How much of an entry of stored keys came from the user.
inline std::size_t user_bytes_of(const Entry& entry) {
  const std::size_t prefix_bytes = Prefix::size_in(entry.key);
  // The end of a range has a prefix as long as its start has.
  return entry.key.size() + entry.value.size() - (entry.kind == Kind::range ? 2 : 1) * prefix_bytes;
}

}  // namespace mckv::detail
