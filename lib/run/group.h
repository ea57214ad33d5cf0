// A *group* is a few neighbouring records of a run under one checksum. It is what a read verifies,
// so it is small, and it is what records share their overhead in:
//
//     header | first timestamp, key length, value length | records | padding | entries
//
// A record is the part of its key that the first key lacks, its value, and perhaps its expiry. Each
// but the first has an *entry*, with its lengths and its timestamp. In a run of format version 1
// each record stands alone, as in a log, and is read as a group of one.
#pragma once

#include <array>
#include <cstring>
#include <memory>
#include <span>
#include <string>

#include "run/layout.h"

namespace mckv::detail {

/// Only a group of one record is larger.
inline constexpr std::size_t max_group_bytes = 512;
/// The keys after the first come to no more than this, written out.
inline constexpr std::size_t max_group_key_bytes = kib;
/// A chunk goes on for this much after its last group, so that short copies can have one length.
inline constexpr std::size_t group_slack_bytes = 32;

/// It may read and write up to the slack past the end.
[[gnu::always_inline]] inline void copy_short(char* to, const char* from, std::size_t size_bytes) {
  if (size_bytes <= group_slack_bytes) [[likely]] {
    std::memcpy(to, from, group_slack_bytes);
  } else {
    std::memcpy(to, from, size_bytes);
  }
}

constexpr std::size_t chunk_slack_bytes(std::uint64_t version) {
  return version == first_format_version ? 0 : group_slack_bytes;
}

struct GroupHeader {
  std::uint32_t checksum;
  std::uint16_t words;  ///< The group's size, in units of the alignment.
  std::uint8_t count;
  std::uint8_t form;  ///< The size of an entry, above the first record's `KindCode`.

  [[nodiscard]] std::size_t size_bytes() const { return words * record_alignment; }
  [[nodiscard]] std::size_t entry_bytes() const { return form >> 4; }
};
static_assert(sizeof(GroupHeader) == 8);

/// From its lowest bit: a `KindCode`, three lengths, and the signed distance from the first
/// timestamp, in as many bytes as the group's farthest needs.
struct GroupEntry {
  static constexpr unsigned shared_shift = 3;
  static constexpr unsigned suffix_shift = 11;
  static constexpr unsigned value_shift = 20;
  static constexpr unsigned distance_shift = 29;
  static constexpr std::size_t least_bytes = 4;
  static constexpr std::size_t max_shared_bytes = 255;

  [[nodiscard]] std::size_t shared_bytes() const { return bits >> shared_shift & max_shared_bytes; }
  [[nodiscard]] std::size_t suffix_bytes() const { return bits >> suffix_shift & 0x1ff; }
  [[nodiscard]] std::size_t value_bytes() const { return bits >> value_shift & 0x1ff; }

  std::uint64_t bits;
};

/// The verified records of one group. Their keys last until it is read again, and their values lie
/// on the medium.
class Group : Immovable {
 public:
  Group() {}  // NOLINT(*-use-equals-default, *-member-init): clearing it would slow every seek.

  /// Reads the group at the start of `bytes`. Returns false, and is left empty, unless it is
  /// intact.
  bool read(std::string_view bytes, std::uint64_t version, std::uint32_t place_salt);

  [[nodiscard]] std::span<const Record> records() const { return {records_, count_}; }
  [[nodiscard]] std::size_t size_bytes() const { return size_bytes_; }

 private:
  static constexpr std::size_t short_key_bytes = 256;

  bool read_alone(std::string_view bytes, std::uint32_t place_salt);

  std::size_t count_ = 0;
  std::size_t size_bytes_ = 0;
  std::string long_key_;  // The first, if it is not short.
  union {
    // NOLINTNEXTLINE(*-avoid-c-arrays, *-identifier-naming): private, and made as they are read.
    Record records_[max_group_records];
  };
  std::array<char, short_key_bytes + max_group_key_bytes + group_slack_bytes> keys_;
};

/// The first copy of a key in a group.
struct GroupMatch {
  Record record;
  std::size_t index = 0;
  bool intact = false;
};

/// Quicker than reading all of the group's keys. Not for version 1. The record views `key`.
GroupMatch find_in_group(std::string_view bytes, std::uint32_t place_salt, std::string_view key);

}  // namespace mckv::detail
