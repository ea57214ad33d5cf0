// The copies of keys, apart from how a log or a run stores them.
#pragma once

#include <mckv/range.h>

#include <cstdint>
#include <string_view>

#include "base/coding.h"
#include "base/hash.h"
#include "record/key.h"

namespace mckv::detail {

/// The paper's clock. Each record has its own, counted from 1.
using Timestamp = std::uint64_t;
inline constexpr Timestamp end_of_time = (Timestamp{1} << 56) - 1;

/// Nanoseconds since 1970.
using WallTime = std::int64_t;
/// The expiry of a copy that has none.
inline constexpr WallTime never = INT64_MAX;

enum class Kind : std::uint8_t {
  value = 1,
  tombstone = 2,
  blob = 3,           ///< The value refers to bytes that are stored apart.
  range = 4,          ///< A tombstone for the keys from this one up to the value. Not in runs.
  range_to_last = 5,  ///< The same, with no upper bound.
};

constexpr bool is_range(Kind kind) { return kind == Kind::range || kind == Kind::range_to_last; }

constexpr bool is_point(Kind kind) { return Kind::value <= kind && kind <= Kind::blob; }

constexpr bool has_value(Kind kind) { return kind == Kind::value || kind == Kind::blob; }

/// One write, in the terms of a record. It views the writer's bytes.
struct Entry {
  Kind kind;
  std::string_view key;
  std::string_view value{};
  WallTime expires = never;  ///< Only for a value.
};

/// Whether `write` changes `key`, or starts beyond it. Of some keys in order, it therefore changes
/// one just if it reaches the first that is not below its own.
inline bool reaches(const Entry& write, std::string_view key) {
  if (write.kind == Kind::range) return std::max(key, write.key) < write.value;
  return write.kind == Kind::range_to_last || key <= write.key;
}

/// Longer values are blobs.
inline constexpr std::size_t max_inline_bytes = 65'535;

/// A kind as it is stored, in three bits. Two more numbers say that a value or a blob expires.
class KindCode {
 public:
  static constexpr std::uint64_t mask = 7;

  constexpr KindCode(Kind kind, WallTime expires) : bits_(static_cast<unsigned>(kind)) {
    if (expires != never) bits_ = kind == Kind::value ? expiring_value : expiring_blob;
  }
  /// From the lowest bits of `word`.
  constexpr explicit KindCode(std::uint64_t word) : bits_(word & mask) {}

  [[nodiscard]] constexpr unsigned bits() const { return bits_; }
  [[nodiscard]] constexpr bool expires() const { return bits_ >= expiring_value; }
  [[nodiscard]] constexpr Kind kind() const {
    if (!expires()) return static_cast<Kind>(bits_);
    return bits_ == expiring_value ? Kind::value : Kind::blob;
  }

 private:
  static constexpr unsigned expiring_value = 6;
  static constexpr unsigned expiring_blob = 7;

  unsigned bits_;
};

/// A copy of a key, or none. It views bytes that whoever gave it keeps.
class Record {
 public:
  Record() = default;
  Record(const Entry& entry, Timestamp timestamp)
      : key_(entry.key.data()),
        value_(entry.value.data()),
        key_bytes_(static_cast<std::uint32_t>(entry.key.size())),
        value_bytes_(static_cast<std::uint32_t>(entry.value.size())),
        stamp_(timestamp << 8 | static_cast<std::uint64_t>(entry.kind)),
        expires_(entry.expires) {}

  explicit operator bool() const { return stamp_ != 0; }
  [[nodiscard]] Kind kind() const { return static_cast<Kind>(stamp_ & 0xff); }
  [[nodiscard]] std::string_view key() const { return {key_, key_bytes_}; }
  [[nodiscard]] std::string_view value() const { return {value_, value_bytes_}; }
  [[nodiscard]] Timestamp timestamp() const { return stamp_ >> 8; }
  [[nodiscard]] WallTime expires() const { return expires_; }
  [[nodiscard]] Entry entry() const { return {kind(), key(), value(), expires_}; }

  /// The same copy, with its key viewed elsewhere.
  [[nodiscard]] Record with_key(std::string_view key) const {
    return {{kind(), key, value(), expires_}, timestamp()};
  }

 private:
  const char* key_ = nullptr;
  const char* value_ = nullptr;
  std::uint32_t key_bytes_ = 0;
  std::uint32_t value_bytes_ = 0;
  std::uint64_t stamp_ = 0;
  WallTime expires_ = never;
};

/// Erases every copy in `keys` that is older than it. Its `begin` is always present.
struct RangeTombstone {
  Range keys;
  Timestamp timestamp = 0;
};

/// The keys of a record whose kind `is_range`.
inline Range range_of(Kind kind, std::string_view key, std::string_view value) {
  Range keys{std::string(key), std::nullopt};
  if (kind == Kind::range) keys.end.emplace(value);
  return keys;
}

/// What one node, or part of one, knows of a key: the newer of its record and of a range tombstone
/// over it. False if it has neither.
class Copy {
 public:
  Copy() = default;
  Copy(const Record& record, Timestamp erased_at) : timestamp_(erased_at) {
    if (!record || record.timestamp() < erased_at) return;
    timestamp_ = record.timestamp();
    if (record.kind() != Kind::tombstone) live_ = record;
  }

  explicit operator bool() const { return timestamp_ != 0; }
  [[nodiscard]] Timestamp timestamp() const { return timestamp_; }
  /// The record with the value; none if the key is erased or absent.
  [[nodiscard]] Record live() const { return live_; }

 private:
  Record live_;
  Timestamp timestamp_ = 0;
};

}  // namespace mckv::detail
