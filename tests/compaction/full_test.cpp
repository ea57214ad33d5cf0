// A store at its cap, with no worker to help it.
#include <random>

#include "compaction/busy.h"
#include "db/store.h"
#include "db/testing.h"
#include "support/clock.h"
#include "support/prose.h"

namespace mckv::test {
namespace {

/// Its parameter is how many thousand values of 100 bytes it starts with.
class NearlyFull : public testing::TestWithParam<std::uint64_t> {
 protected:
  static constexpr std::size_t value_bytes = 100;
  static constexpr Options options{.max_bytes = 86 * mebibyte};

  /// Returns how many keys it has.
  std::uint64_t fill_and_overwrite() {
    std::uint64_t count = 0;
    while (count < 1000 * GetParam() && put(count).ok()) ++count;
    std::mt19937_64 random(count);
    for (int left = 20'000; left != 0 && count != 0 && put(random() % count).ok();) --left;
    return count;
  }
  Status put(std::uint64_t number) {
    return db_.put(scattered_key(number), numbered_value(number, value_bytes));
  }

  Busy busy_;
  Scratch scratch_;
  Db db_ = *Db::open(scratch_.path(), options);
};

TEST_P(NearlyFull, TakesErasesAndGetsTheRoomBack) {
  const std::uint64_t count = fill_and_overwrite();
  for (std::uint64_t i = 0; i < count / 20; ++i) ASSERT_OK(db_.erase(scattered_key(i)));
  for (std::uint64_t i = 0; i < count / 50; ++i) ASSERT_OK(put(i));
  ASSERT_OK(db_.close());
  db_ = *Db::open(scratch_.path(), options);
  ASSERT_OK(db_.erase_range({}));
  for (std::uint64_t i = 0; i < count * 9 / 10; ++i) ASSERT_OK(put(i));
}

INSTANTIATE_TEST_SUITE_P(Fills, NearlyFull, testing::Values(608, 620));

TEST(FullStore, ThatIsCompressedHoldsMoreThanItsCapAndStillTakesErases) {
  const Busy busy;
  const Scratch scratch;
  Db db = *Db::open(scratch.path(), {.max_bytes = min_max_bytes});
  ASSERT_OK(db.set_compression(Compression::zstd));
  const auto value = [](std::uint64_t number) {
    return noise(number, 400) + std::string(600, 'v');
  };
  std::uint64_t count = 0;
  while (db.put(scattered_key(count), value(count)).ok()) ++count;
  EXPECT_GT(count * 1000, 3 * min_max_bytes / 2);
  // There is no room to unpack it, and to try must not use up the reserve.
  ASSERT_OK(db.erase_range({numbered_key(0), numbered_key(100'000'000)}));
  ASSERT_OK(db.set_compression(Compression::none));
  ASSERT_OK(db.compact());
  for (std::uint64_t i = 0; i < count * 9 / 10; ++i) ASSERT_OK(db.erase(scattered_key(i)));
  ASSERT_OK(db.compact());
  for (std::uint64_t i = 0; i < 1000; ++i) ASSERT_OK(db.put(scattered_key(i), value(i)));
  EXPECT_EQ(db.footprint()->stored_bytes, db.footprint()->raw_bytes);
}

TEST(FullStore, TakesARangeEraseWhenASnapshotHasLetOtherErasesUseUpTheReserve) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path(), {.max_bytes = min_max_bytes});
  const auto key = [](std::uint64_t number) { return scattered_key(number).append(2000, 'k'); };
  std::uint64_t count = 0;
  while (db.put(key(count), "").ok()) ++count;
  std::optional snapshot = db.snapshot();
  std::uint64_t erased = 0;
  while (db.erase(key(erased)).ok()) ASSERT_LT(++erased, count);
  ASSERT_OK(db.erase_range({}));
  snapshot.reset();
  for (std::uint64_t i = 0; i < count / 2; ++i) ASSERT_OK(db.put(key(i), ""));
}

/// Its parameter says that one key in so many expires.
class FullOfExpiringKeys : public testing::TestWithParam<std::uint64_t> {};

TEST_P(FullOfExpiringKeys, TakesPutsAsSoonAsTheyHaveExpired) {
  const SetClock clock;
  const Busy busy;
  const Scratch scratch;
  Db db = *Db::open(scratch.path(), {.max_bytes = 128 * mebibyte});
  const Time expires = SetClock::start + std::chrono::hours(1);
  std::uint64_t count = 0;
  while (db.put(scattered_key(count), numbered_value(count, 500),
                count % GetParam() == 0 ? expires : Time::max())
             .ok())
    ++count;
  EXPECT_CODE(db.put(scattered_key(count), numbered_value(count, 500)), no_space);
  SetClock::set(expires);
  for (std::uint64_t i = 0; i < count / GetParam() * 2 / 3; ++i)
    ASSERT_OK(db.put(scattered_key(count + i), numbered_value(i, 500))) << i << " of " << count;
}

INSTANTIATE_TEST_SUITE_P(OneIn, FullOfExpiringKeys, testing::Values(1, 33));

TEST(FullStore, IsReachedWithNoPutDoingMuchMoreThanAnyBefore) {
  const Scratch scratch;
  constexpr std::size_t cap_bytes = 256 * mebibyte;
  Db db = *detail::open_tuned(scratch.path(), {.max_bytes = cap_bytes},
                              {.workers = detail::Workers::none});
  // What a put has to do is counted in the bytes that it copies.
  const detail::Space& space = detail::store_of(db).graph().space();
  std::vector<std::size_t> copied;
  for (Status status; status.ok();) {
    const std::size_t before = space.written_bytes();
    status = db.put(scattered_key(copied.size()), numbered_value(0, 400));
    copied.push_back(space.written_bytes() - before);
  }
  const auto late = copied.end() - std::ssize(copied) / 10;
  const std::size_t most_before = *std::max_element(copied.begin(), late);
  EXPECT_GT(copied.size() * 416, cap_bytes * 3 / 4);
  EXPECT_LT(most_before, 3 * detail::Tuning().stint_bytes) << "a put did a whole merge";
  EXPECT_LT(*std::max_element(late, copied.end()), 2 * most_before);
}

}  // namespace
}  // namespace mckv::test
