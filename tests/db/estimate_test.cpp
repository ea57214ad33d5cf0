#include "support/data.h"

namespace mckv::test {
namespace {

class Estimates : public testing::Test {
 protected:
  static constexpr std::uint64_t key_count = 10'000;

  static void expect_near(const Reader& reader, const Range& range = {}) {
    double keys = 0;
    double bytes = 0;
    for (const auto [key, value] : reader.cursor(range)) {
      ++keys;
      bytes += static_cast<double>(key.size() + value.size());
    }
    const Estimate estimate = *reader.estimate(range);
    EXPECT_NEAR(static_cast<double>(estimate.keys), keys, keys / 4);
    EXPECT_NEAR(static_cast<double>(estimate.bytes), bytes, bytes / 4);
  }
  static void expect_all_near(const Reader& reader) {
    expect_near(reader);
    for (const std::uint64_t keys : {0U, 1U, 100U, 4000U})
      expect_near(reader, {numbered_key(3000), numbered_key(3000 + keys)});
  }
  template <class ValueBytes>
  static void fill(const Keyspace& keyspace, const ValueBytes& value_bytes) {
    for (std::uint64_t i = 0; i < key_count; ++i) {
      const std::uint64_t number = i * 7919 % key_count;
      ASSERT_OK(keyspace.put(numbered_key(number), numbered_value(i, value_bytes(number))));
    }
  }

  Scratch scratch_;
  Db db_ = *Db::open(scratch_ / "store");
  Keyspace keyspace_ = *db_.keyspace("a");
};

TEST_F(Estimates, CountOnlyLiveKeysWhereverTheyLie) {
  const auto small = [](std::uint64_t) { return std::size_t{20}; };
  fill(*db_.keyspace(""), [](std::uint64_t) { return std::size_t{300}; });
  fill(keyspace_, small);
  expect_all_near(keyspace_);
  ASSERT_OK(db_.flush());
  const Snapshot snapshot = db_.snapshot().in(keyspace_);
  fill(keyspace_, small);
  ASSERT_OK(keyspace_.erase_range(Range::from(numbered_key(5000))));
  for (const bool compacted : {false, true}) {
    if (compacted) {
      ASSERT_OK(db_.compact());
    }
    expect_near(keyspace_);
    expect_near(snapshot);
    expect_near(keyspace_, Range::from(numbered_key(5000)));
    expect_all_near(db_);
  }
}

TEST_F(Estimates, HoldWhenAFewValuesAreMostOfTheBytes) {
  for (const std::size_t large_bytes : {60'000U, 300'000U}) {
    fill(keyspace_, [&](std::uint64_t number) { return number % 250 == 7 ? large_bytes : 1; });
    expect_all_near(keyspace_);
    ASSERT_OK(db_.compact());
    expect_all_near(keyspace_);
  }
}

}  // namespace
}  // namespace mckv::test
