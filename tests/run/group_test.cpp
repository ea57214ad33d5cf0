// Groups of records, written and read back, whole and damaged.
#include <gtest/gtest.h>

#include <deque>
#include <random>

#include "run/group_packer.h"
#include "run/group_writer.h"

namespace mckv::detail {
namespace {

constexpr std::uint32_t place_salt = 7;

auto fields_of(const Record& record) {
  return std::tuple(record.kind(), record.key(), record.value(), record.timestamp(),
                    record.expires());
}

/// A group of random records, with lengths and timestamps on both sides of each limit.
class RandomGroup {
 public:
  /// With a `packer` it may be larger, and is packed if that is worth it.
  explicit RandomGroup(std::mt19937_64& random, GroupPacker* packer = nullptr) {
    const auto one_of = [&](std::initializer_list<std::size_t> limits) {
      return random() % (limits.begin()[random() % limits.size()] + 1);
    };
    const std::string prefix(one_of({0, 8, 40, 300, 2000}), 'p');
    const std::size_t spread = one_of({3, 1U << 10, 1UL << 34, 1UL << 50});
    GroupWriter writer;
    for (char letter = 'a';; ++letter) {
      const bool erases = random() % 5 == 0;
      const Record record(
          {erases ? Kind::tombstone : Kind::value,
           texts_.emplace_back(
               prefix + letter +
               std::string(one_of({0, 0, 7, 40, packer != nullptr ? 600U : 0U}), 'k')),
           texts_.emplace_back(erases ? 0 : one_of({0, 8, 8, 100, 600}), letter),
           erases || random() % 3 != 0 ? never : static_cast<WallTime>(random() >> 2)},
          1 + random() % (spread + 1));
      if (records.empty()) {
        writer.start(std::span(room_).first(room_.size() - group_slack_bytes), record,
                     packer != nullptr ? max_raw_group_bytes : max_group_bytes);
      } else if (!writer.try_add(record)) {
        break;
      }
      records.push_back(record);
    }
    EXPECT_EQ(writer.last_key(), records.back().key());
    size_bytes_ = writer.finish(place_salt);
    if (packer != nullptr) size_bytes_ = packer->pack({room_.data(), size_bytes_}, place_salt);
  }

  std::string_view bytes() const { return {room_.data(), size_bytes_}; }
  void flip(std::size_t bit) { room_[bit / 8] = static_cast<char>(room_[bit / 8] ^ 1 << bit % 8); }

  void seal() { store(room_.data(), checksum(bytes().substr(4), place_salt)); }

  std::vector<Record> records;

 private:
  std::deque<std::string> texts_;
  std::vector<char> room_ = std::vector<char>(8 * kib);
  std::size_t size_bytes_ = 0;
};

TEST(Group, GivesBackWhatWasWritten) {
  std::mt19937_64 random(1);
  std::size_t most_records = 0;
  for (int round = 0; round < 5000; ++round) {
    const RandomGroup written(random);
    Group group;
    ASSERT_TRUE(group.read(written.bytes(), record_version, place_salt));
    ASSERT_EQ(group.size_bytes(), written.bytes().size());
    ASSERT_EQ(group.records().size(), written.records.size());
    for (std::size_t i = 0; const Record& record : written.records) {
      const GroupMatch match = find_in_group(written.bytes(), place_salt, record.key());
      ASSERT_EQ(fields_of(match.record), fields_of(record));
      ASSERT_EQ(match.index, i);
      ASSERT_EQ(fields_of(group.records()[i++]), fields_of(record));
      ASSERT_FALSE(find_in_group(written.bytes(), place_salt, concat(record.key(), "!")).record);
    }
    most_records = std::max(most_records, written.records.size());
  }
  EXPECT_EQ(most_records, max_group_records);
}

TEST(Group, AnyFlippedBitIsNoticed) {
  std::mt19937_64 random(2);
  for (int round = 0; round < 30; ++round) {
    RandomGroup written(random);
    Group group;
    for (std::size_t bit = 0; bit < 8 * written.bytes().size(); ++bit) {
      written.flip(bit);
      ASSERT_FALSE(group.read(written.bytes(), record_version, place_salt));
      ASSERT_FALSE(find_in_group(written.bytes(), place_salt, "key").intact);
      written.flip(bit);
    }
    EXPECT_FALSE(group.read(written.bytes(), record_version, place_salt + 1));
  }
}

TEST(PackedGroup, GivesBackWhatWasWritten) {
  std::mt19937_64 random(3);
  GroupPacker packer({});
  const Unpacker unpacker;
  std::size_t packed = 0;
  Group group;
  std::string scratch;
  for (int round = 0; round < 5000; ++round) {
    const RandomGroup written(random, &packer);
    ASSERT_TRUE(group.read(written.bytes(), packed_version, place_salt, &unpacker));
    ASSERT_EQ(group.size_bytes(), written.bytes().size());
    ASSERT_TRUE(std::ranges::equal(group.records(), written.records, {}, fields_of, fields_of));
    if (!group.was_packed()) continue;
    ++packed;
    const Record& last = written.records.back();
    ASSERT_EQ(
        fields_of(find_in_packed_group(written.bytes(), place_salt, last.key(), &unpacker, scratch)
                      .record),
        fields_of(last));
    ASSERT_FALSE(group.read(written.bytes(), packed_version, place_salt));
  }
  EXPECT_GT(packed, 4000U);
}

TEST(PackedGroup, AnyFlippedBitIsNoticedAndUnderAGoodChecksumTakesLittleMemory) {
  std::mt19937_64 random(4);
  GroupPacker packer({});
  const Unpacker unpacker;
  std::string scratch;
  for (int round = 0; round < 20; ++round) {
    RandomGroup written(random, &packer);
    for (std::size_t bit = 0; bit < 8 * written.bytes().size(); ++bit) {
      const auto read = [&] {
        return find_in_packed_group(written.bytes(), place_salt, "key", &unpacker, scratch).intact;
      };
      written.flip(bit);
      ASSERT_FALSE(read());
      written.seal();
      read();
      written.flip(bit);
      written.seal();
    }
  }
  EXPECT_LT(scratch.size(), 2 * max_chunk_bytes);
}

}  // namespace
}  // namespace mckv::detail
