// A copy of a key, as it lies in the root's array, in its log and in a run: a header, the key, the
// value, and padding to four bytes. One layout for all three lets a record move by plain copying.
#pragma once

#include <mckv/range.h>

#include <cstdint>
#include <cstring>
#include <string_view>

#include "base/coding.h"
#include "base/hash.h"
#include "base/key.h"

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

/// Longer values are blobs.
inline constexpr std::size_t max_inline_bytes = 65'535;
inline constexpr std::size_t record_alignment = 4;

struct RecordHeader {
  static constexpr std::uint64_t kind_mask = 0x07;
  /// Two more kinds, which stand for a value and a blob that are followed by their expiry.
  static constexpr std::uint64_t expiring_value = 6;
  static constexpr std::uint64_t expiring_blob = 7;
  /// These add 64 KiB to a length, which a keyspace's prefix can make necessary.
  static constexpr std::uint64_t long_key = 0x08;
  static constexpr std::uint64_t long_value = 0x10;
  /// On the first record of a write that was placed while an earlier one was not yet durable.
  static constexpr std::uint64_t overlaps = 0x20;
  static constexpr std::uint64_t begins_write = 0x40;
  static constexpr std::uint64_t ends_write = 0x80;
  static constexpr std::uint64_t flag_mask = overlaps | begins_write | ends_write;

  /// All but the checksum.
  static RecordHeader of(const Entry& entry, Timestamp timestamp, std::uint64_t flags) {
    auto kind = static_cast<std::uint64_t>(entry.kind);
    if (entry.expires != never) kind = entry.kind == Kind::value ? expiring_value : expiring_blob;
    return {0, static_cast<std::uint16_t>(entry.key.size()),
            static_cast<std::uint16_t>(entry.value.size()),
            timestamp << 8 | flags | kind | (entry.key.size() >> 16) * long_key |
                (entry.value.size() >> 16) * long_value};
  }

  [[nodiscard]] bool expires() const { return (stamp & kind_mask) >= expiring_value; }
  [[nodiscard]] Kind kind() const {
    if (!expires()) return Kind(stamp & kind_mask);
    return (stamp & kind_mask) == expiring_value ? Kind::value : Kind::blob;
  }
  [[nodiscard]] std::size_t key_bytes() const { return key_length | (stamp & long_key) << 13; }
  [[nodiscard]] std::size_t value_bytes() const {
    return value_length | (stamp & long_value) << 12;
  }
  [[nodiscard]] std::size_t size_bytes() const;

  std::uint32_t checksum;
  std::uint16_t key_length;
  std::uint16_t value_length;
  std::uint64_t stamp;  ///< The timestamp, above a byte of the kind and the flags.
};
static_assert(sizeof(RecordHeader) == 16);

constexpr std::size_t record_bytes(std::size_t key_bytes, std::size_t value_bytes,
                                   bool expires = false) {
  return round_up(sizeof(RecordHeader) + key_bytes + value_bytes + (expires ? sizeof(WallTime) : 0),
                  record_alignment);
}

inline std::size_t RecordHeader::size_bytes() const {
  return record_bytes(key_bytes(), value_bytes(), expires());
}

/// Fetches a header, and with it all of most small records.
inline void prefetch_record(const char* at) { prefetch_bytes(at, 3 * line_bytes); }

/// The part of a checksum that a writer can work out before it has the root's lock.
inline std::uint64_t record_digest(std::uint64_t key_hash, std::string_view value,
                                   WallTime expires) {
  return scramble(key_hash) + hash(value) + scramble(static_cast<std::uint64_t>(expires ^ never));
}

constexpr std::uint32_t record_checksum(std::uint64_t digest, std::uint64_t stamp,
                                        std::uint32_t place_salt) {
  return high_half(scramble(digest + stamp)) ^ place_salt;
}

/// A view of a record, or of none.
class Record {
 public:
  Record() = default;
  explicit Record(const char* at) : at_(at) {}

  /// The record at the start of `bytes`, if it fits in them. Nothing else is verified.
  static Record within(std::string_view bytes) {
    const bool fits =
        bytes.size() >= sizeof(RecordHeader) && Record(bytes.data()).size_bytes() <= bytes.size();
    return Record(fits ? bytes.data() : nullptr);
  }

  explicit operator bool() const { return at_ != nullptr; }
  [[nodiscard]] RecordHeader header() const { return load<RecordHeader>(at_); }
  [[nodiscard]] Timestamp timestamp() const { return header().stamp >> 8; }
  [[nodiscard]] Kind kind() const { return header().kind(); }
  [[nodiscard]] bool overlaps() const { return has(RecordHeader::overlaps); }
  [[nodiscard]] bool begins_write() const { return has(RecordHeader::begins_write); }
  [[nodiscard]] bool ends_write() const { return has(RecordHeader::ends_write); }

  [[nodiscard]] std::string_view key() const {
    return {at_ + sizeof(RecordHeader), header().key_bytes()};
  }
  [[nodiscard]] std::string_view value() const {
    return {at_ + sizeof(RecordHeader) + header().key_bytes(), header().value_bytes()};
  }
  [[nodiscard]] WallTime expires() const {
    return header().expires() ? load<WallTime>(value().data() + value().size()) : never;
  }
  [[nodiscard]] std::size_t size_bytes() const { return header().size_bytes(); }
  [[nodiscard]] Entry entry() const { return {kind(), key(), value(), expires()}; }
  [[nodiscard]] const char* data() const { return at_; }
  [[nodiscard]] std::string_view bytes() const { return {at_, size_bytes()}; }

  /// Whether the checksum holds, given the hash of `key()` and the salt of the record's place.
  [[nodiscard]] bool intact(std::uint64_t key_hash, std::uint32_t place_salt) const {
    return header().checksum ==
           record_checksum(record_digest(key_hash, value(), expires()), header().stamp, place_salt);
  }

 private:
  [[nodiscard]] bool has(std::uint64_t flag) const { return (header().stamp & flag) != 0; }

  const char* at_ = nullptr;
};

/// A record that is known to be intact, with what is needed to place it elsewhere.
struct SoundRecord {
  Record record;
  std::uint64_t key_hash = 0;
  std::uint32_t place_salt = 0;  ///< Of where it is now.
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
  Copy(Record record, Timestamp erased_at) : timestamp_(erased_at) {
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
