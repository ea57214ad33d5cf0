// The stored form of a sorted run.
//
// Its records are in key order, with the copies of a key newest first. They lie in small *groups*,
// and those in *chunks*, each one extent that starts with a label. Chunks are freed one by one as
// the parts of a run die. Its *index* is one more allocation: hash buckets for gets, then seek
// blocks, then the first key of each block.
#pragma once

#include <array>
#include <bit>
#include <cstdint>

#include "base/coding.h"
#include "base/hash.h"
#include "base/lanes.h"
#include "record/log_record.h"
#include "space/label.h"

namespace mckv::detail {

/// A group's place in its run: its chunk's number, above its offset in units of the alignment.
using Address = std::uint32_t;

inline constexpr unsigned offset_bits = 16;
inline constexpr std::size_t max_chunk_bytes = record_alignment << offset_bits;
inline constexpr std::size_t max_chunks = (std::size_t{1} << (32 - offset_bits)) - 1;

constexpr Address address_of(std::size_t chunk, std::size_t offset = sizeof(Label)) {
  return static_cast<Address>(chunk << offset_bits | offset / record_alignment);
}
constexpr std::size_t chunk_of(Address address) { return address >> offset_bits; }
constexpr std::size_t offset_of(Address address) {
  return (address & ((1U << offset_bits) - 1)) * record_alignment;
}

/// A record's place in its run: its group's address, above its number in the group.
using Position = std::uint64_t;

inline constexpr std::size_t max_group_records = 16;

constexpr Position position_of(Address group, std::size_t index = 0) {
  return Position{group} * max_group_records + index;
}
constexpr Address group_of(Position position) {
  return static_cast<Address>(position / max_group_records);
}
constexpr std::size_t index_in_group(Position position) { return position % max_group_records; }

/// The checksum of the index's bytes at `offset`, other than the checksum that they start with.
inline std::uint32_t index_checksum(std::string_view bytes, std::uint64_t run_id,
                                    std::size_t offset) {
  return checksum(bytes.substr(sizeof(std::uint32_t)), salt(~run_id, offset));
}

/// One line of the hash index. It leads to the group with the newest copy of each of its keys.
struct Bucket {
  static constexpr std::size_t capacity = 12;
  static constexpr std::size_t mean_keys = 9;

  // An entry is an address, five more bits of fingerprint, and a mark. A key that finds its
  // bucket full sets one of the twelve marks and tries the next, so few lookups need two lines.
  static constexpr std::uint32_t address_mask = (1U << 26) - 1;
  static constexpr std::uint32_t overflow_mark = 1U << 31;
  static constexpr std::uint32_t extra_mask = ~(address_mask | overflow_mark);

  static std::size_t home(std::uint64_t key_hash, std::size_t buckets) {
    return high_half(high_half(key_hash) * buckets);
  }
  static std::uint8_t fingerprint(std::uint64_t key_hash) { return key_hash & 0xff; }
  static std::uint32_t extra(std::uint64_t key_hash) { return key_hash & extra_mask; }
  static std::size_t mark(std::uint64_t key_hash) {
    return (key_hash >> 8 & 0xffff) * capacity >> 16;
  }

  /// The bucket at `data`, which is aligned to a line.
  static const Bucket& at(const char* data) { return *reinterpret_cast<const Bucket*>(data); }

  [[nodiscard]] bool overflowed(std::uint64_t key_hash) const {
    return (entries[mark(key_hash)] & overflow_mark) != 0;
  }

  /// A bit for each entry whose fingerprint is the key's.
  [[nodiscard]] unsigned matches(std::uint64_t key_hash) const {
    ByteLanes line_start;
    std::memcpy(&line_start, this, sizeof line_start);
    return mask_of(line_start == fingerprint(key_hash)) >> sizeof checksum;
  }

  /// The address in entry `i` if the rest of its fingerprint is the key's too; otherwise 0.
  [[nodiscard]] Address candidate(int i, std::uint64_t key_hash) const {
    const std::uint32_t entry = entries[static_cast<std::size_t>(i)];
    return (entry & extra_mask) == extra(key_hash) ? entry & address_mask : 0;
  }

  std::uint32_t checksum;
  std::array<std::uint8_t, capacity> fingerprints;
  std::array<std::uint32_t, capacity> entries;
};
static_assert(sizeof(Bucket) == line_bytes);

/// Leads to groups, which may start among the copies of a key. Version 1 left most of them out.
struct SeekBlock {
  static constexpr std::size_t capacity = 20;

  /// The block at `data`, which is aligned to a line.
  static const SeekBlock& at(const char* data) { return *reinterpret_cast<const SeekBlock*>(data); }

  std::uint32_t checksum;
  std::uint16_t count;
  std::uint16_t prefix_bytes;  ///< What the groups' first keys share. Their heads come after it.
  std::array<std::uint64_t, capacity> heads;
  std::array<Address, capacity> addresses;
  /// Not 0 if the first key of the next block has the prefix too, and so all that lead here do.
  std::uint64_t is_enclosed;
};
static_assert(sizeof(SeekBlock) == 4 * line_bytes);

/// What the catalog says of a run.
struct RunFacts {
  std::uint64_t id = 0;
  std::uint64_t version = record_version;
  std::size_t records = 0;  ///< Of version 1, an estimate.
  WallTime first_expiry = never;
  WallTime last_expiry = 0;
  Timestamp oldest = end_of_time;
  Timestamp newest = 0;
  std::size_t record_bytes = 0;
  std::size_t raw_bytes = 0;        ///< What those would be if no group were packed.
  std::size_t tombstone_bytes = 0;  ///< This and the next count records as a log would.
  std::size_t shadowed_bytes = 0;   ///< Of the copies that are not their key's newest, with blobs.
  std::size_t buckets = 0;
  std::size_t blocks = 0;
  std::size_t fence_bytes = 0;  ///< A checksum, then each block's first key and first address.

  [[nodiscard]] bool has_packed_groups() const { return raw_bytes != record_bytes; }
  /// What stands before each key of the run and is not stored.
  [[nodiscard]] std::string_view implied_prefix() const { return detail::implied_prefix(version); }
  [[nodiscard]] std::size_t block_offset(std::size_t block) const {
    return round_up(buckets * sizeof(Bucket), sizeof(SeekBlock)) + block * sizeof(SeekBlock);
  }
  [[nodiscard]] std::size_t fence_offset() const { return block_offset(blocks); }
  [[nodiscard]] std::size_t index_bytes() const { return fence_offset() + fence_bytes; }
};

}  // namespace mckv::detail
