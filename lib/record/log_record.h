// A record as it lies in the root's array and in its log: a header, the key, the value, perhaps an
// expiry, and padding to four bytes. The runs of format version 1 hold these too.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/coding.h"
#include "base/hash.h"
#include "record/record.h"

namespace mckv::detail {

inline constexpr std::size_t record_alignment = 4;

struct RecordHeader {
  /// These add 64 KiB to a length, which a keyspace's prefix can make necessary.
  static constexpr std::uint64_t long_key = 0x08;
  static constexpr std::uint64_t long_value = 0x10;
  /// On the first record of a write that was placed while an earlier one was not yet durable.
  static constexpr std::uint64_t overlaps = 0x20;
  static constexpr std::uint64_t begins_write = 0x40;
  static constexpr std::uint64_t ends_write = 0x80;

  /// All but the checksum.
  static RecordHeader of(const Entry& entry, Timestamp timestamp, std::uint64_t flags) {
    return {0, static_cast<std::uint16_t>(entry.key.size()),
            static_cast<std::uint16_t>(entry.value.size()),
            timestamp << 8 | flags | KindCode(entry.kind, entry.expires).bits() |
                (entry.key.size() >> 16) * long_key | (entry.value.size() >> 16) * long_value};
  }

  [[nodiscard]] bool expires() const { return KindCode(stamp).expires(); }
  [[nodiscard]] Kind kind() const { return KindCode(stamp).kind(); }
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
inline constexpr std::size_t likely_record_bytes = 2 * line_bytes + 1;
inline void prefetch_record(const char* at) { prefetch_bytes(at, likely_record_bytes); }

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
class LogRecord {
 public:
  LogRecord() = default;
  explicit LogRecord(const char* at) : at_(at) {}

  /// The record at the start of `bytes`, if it fits in them. Nothing else is verified.
  static LogRecord within(std::string_view bytes) {
    const bool fits = bytes.size() >= sizeof(RecordHeader) &&
                      LogRecord(bytes.data()).size_bytes() <= bytes.size();
    return LogRecord(fits ? bytes.data() : nullptr);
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
  [[nodiscard]] Record decoded() const { return *this ? Record(entry(), timestamp()) : Record(); }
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

}  // namespace mckv::detail
