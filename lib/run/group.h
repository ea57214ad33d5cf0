// A *group* is a few neighbouring records of a run under one checksum. It is what a read verifies,
// so it is small, and it is what records share their overhead in:
//
//     header | first timestamp, key length, value length | records | padding | entries
//
// A record is the part of its key that the first key lacks, its value, and perhaps its expiry. Each
// but the first has an *entry*, with its lengths and its timestamp. In a run of format version 1
// each record stands alone, as in a log, and is read as a group of one.
//
// In a packed run a group may hold more, and all that follows its header may be compressed:
//
//     header | its size unpacked | entries | zstd frame of the rest, less its magic | padding
#pragma once

#include <array>
#include <cstring>
#include <memory>
#include <span>
#include <string>

#include "base/compression.h"
#include "run/layout.h"

namespace mckv::detail {

/// Only a group of one record is larger, or one of a packed run.
inline constexpr std::size_t max_group_bytes = 512;
/// The same for one that is to be packed.
inline constexpr std::size_t max_raw_group_bytes = 4 * kib;
/// No group can shrink by more, since its header has 16 bits for each size.
inline constexpr std::size_t max_packing_ratio = UINT16_MAX;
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
  static constexpr std::uint8_t packed_flag = KindCode::mask + 1;

  std::uint32_t checksum;
  std::uint16_t words;  ///< The group's size, in units of the alignment.
  std::uint8_t count;
  std::uint8_t form;  ///< The size of an entry, above that flag and the first `KindCode`.

  [[nodiscard]] std::size_t size_bytes() const { return words * record_alignment; }
  [[nodiscard]] std::size_t entry_bytes() const { return form >> 4; }
  [[nodiscard]] std::size_t entries_bytes() const {
    return (count - std::size_t{1}) * entry_bytes();
  }
  [[nodiscard]] bool is_packed() const { return (form & packed_flag) != 0; }
};
static_assert(sizeof(GroupHeader) == 8);

/// Not verified.
inline bool starts_packed_group(std::string_view bytes) {
  return bytes.size() >= sizeof(GroupHeader) && load<GroupHeader>(bytes.data()).is_packed();
}

/// What stands before the entries of a packed group.
inline constexpr std::size_t packed_header_bytes = sizeof(GroupHeader) + sizeof(GroupHeader::words);

/// From its lowest bit: a `KindCode`, three lengths, and the signed distance from the first
/// timestamp, in as many bytes as the group's farthest needs.
struct GroupEntry {
  static constexpr unsigned shared_shift = 3;
  static constexpr unsigned suffix_shift = 11;
  static constexpr unsigned value_shift = 20;
  static constexpr unsigned distance_shift = 29;
  static constexpr std::size_t least_bytes = 4;
  static constexpr std::size_t max_shared_bytes = 255;
  static constexpr std::size_t max_part_bytes = 511;

  [[nodiscard]] std::size_t shared_bytes() const { return bits >> shared_shift & max_shared_bytes; }
  [[nodiscard]] std::size_t suffix_bytes() const { return bits >> suffix_shift & max_part_bytes; }
  [[nodiscard]] std::size_t value_bytes() const { return bits >> value_shift & max_part_bytes; }

  std::uint64_t bits;
};

/// The verified records of one group. Their keys last until it is read again. So do their values if
/// it `was_packed`, and otherwise those lie on the medium.
class Group : Immovable {
 public:
  Group() {}  // NOLINT(*-use-equals-default, *-member-init): clearing it would slow every seek.

  /// Reads the group at the start of `bytes`. Returns false, and is left empty, unless it is
  /// intact. A packed one is not, without an `unpacker`.
  bool read(std::string_view bytes, std::uint64_t version, std::uint32_t place_salt,
            const Unpacker* unpacker = nullptr);

  [[nodiscard]] std::span<const Record> records() const { return {records_, count_}; }
  /// As it is stored.
  [[nodiscard]] std::size_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] bool was_packed() const { return was_packed_; }

 private:
  static constexpr std::size_t short_key_bytes = 256;

  bool read_alone(std::string_view bytes, std::uint32_t place_salt);

  std::size_t count_ = 0;
  std::size_t size_bytes_ = 0;
  bool was_packed_ = false;
  std::string held_;  // The whole of a packed group; or else the first key, if that is not short.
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
/// The same for a packed group, which is unpacked in `scratch`.
GroupMatch find_in_packed_group(std::string_view bytes, std::uint32_t place_salt,
                                std::string_view key, const Unpacker* unpacker,
                                std::string& scratch);

}  // namespace mckv::detail
