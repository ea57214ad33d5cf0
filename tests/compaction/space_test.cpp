// Space follows live data with no call to `compact`, and a full store stays usable.
#include <random>

#include "db/testing.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Space : public testing::TestWithParam<Shape> {
 protected:
  static constexpr std::uint64_t cap_bytes = 128 * mebibyte;

  Db open(Options options, const detail::Tuning& tuning = {}) {
    options.shape = GetParam();
    return *detail::open_tuned(scratch_.path(), options, tuning);
  }

  /// Puts keys in a scattered order until the store is full, and returns how many it has.
  static std::uint64_t fill(Db& db, std::size_t value_bytes, std::uint64_t first = 0) {
    for (std::uint64_t count = first;; ++count) {
      const Status status = db.put(scattered_key(count), numbered_value(count, value_bytes));
      if (status.ok()) continue;
      EXPECT_CODE(status, no_space);
      return count;
    }
  }

  [[nodiscard]] std::uintmax_t file_lengths() const {
    std::uintmax_t total_bytes = 0;
    for (const auto& entry : std::filesystem::directory_iterator(scratch_.path()))
      total_bytes += entry.file_size();
    return total_bytes;
  }

  /// What the store takes from the file system, less libpmemobj's metadata in each pool.
  [[nodiscard]] std::uint64_t taken_bytes(const Db& db) const {
    const auto pools = std::distance(std::filesystem::directory_iterator(scratch_.path()), {});
    const auto file_bytes = static_cast<std::int64_t>(db.stats().file_bytes);
    return static_cast<std::uint64_t>(
        std::max<std::int64_t>(0, file_bytes - pools * std::int64_t{4 * mebibyte}));
  }

  Scratch scratch_;
  std::mt19937_64 random_{1};
};

TEST_P(Space, StaysNearLiveDataUnderOverwrites) {
  constexpr std::uint64_t keys = 40'000;
  constexpr std::size_t value_bytes = 1000;
  Db db = open({.root_bytes = mebibyte});
  put_numbered(db, 0, keys, value_bytes);
  for (std::uint64_t i = 1; i <= 6 * keys; ++i) {
    ASSERT_OK(db.put(numbered_key(random_() % keys), numbered_value(i, value_bytes)));
    if (i % 10'000 != 0) continue;
    ASSERT_LT(taken_bytes(db), 2 * keys * value_bytes);
  }
  EXPECT_TRUE(eventually([&] { return taken_bytes(db) < keys * value_bytes * 3 / 2; }))
      << taken_bytes(db);
}

TEST_P(Space, StaysNearLiveDataUnderARollingWindow) {
  constexpr std::uint64_t window = 20'000;
  constexpr std::size_t value_bytes = 1000;
  Db db = open({.root_bytes = mebibyte / 4});
  put_numbered(db, 0, window, value_bytes);
  for (std::uint64_t oldest = 0; oldest < 10 * window; ++oldest) {
    put_numbered(db, oldest + window, oldest + window + 1, value_bytes);
    ASSERT_OK(db.erase(numbered_key(oldest)));
    if (oldest % 10'000 != 0) continue;
    const Stats stats = db.stats();
    ASSERT_LT(taken_bytes(db), 2 * window * value_bytes);
    ASSERT_LE(stats.depth, 6U);
    ASSERT_LT(stats.nodes, 200U);
  }
}

TEST_P(Space, ComesBackAfterEverythingIsErased) {
  Db db = open({});
  for (const bool by_range : {false, true}) {
    put_numbered(db, 0, 60'000, 1000);
    put_numbered(db, 60'000, 60'020, mebibyte);
    ASSERT_GT(taken_bytes(db), 75 * mebibyte);
    for (std::uint64_t number = 0; number < 60'020 && !by_range; ++number)
      ASSERT_OK(db.erase(numbered_key(number)));
    if (by_range) {
      ASSERT_OK(db.erase_range({}));
    }
    EXPECT_TRUE(eventually([&] { return taken_bytes(db) < 5 * mebibyte; })) << taken_bytes(db);
  }
}

TEST_P(Space, ACappedStoreTakesOverHalfItsCapWhateverItHeldBefore) {
  Db db = open({.max_bytes = cap_bytes});
  for (const std::size_t value_bytes : {100UL, 60'000UL, 3 * mebibyte, 2000UL, 70'000UL}) {
    SCOPED_TRACE(value_bytes);
    const std::uint64_t count = fill(db, value_bytes);
    EXPECT_GT(count * (16 + value_bytes), cap_bytes / 2);
    EXPECT_LE(file_lengths(), cap_bytes);
    EXPECT_TRUE(*db.get(scattered_key(count - 1)) == numbered_value(count - 1, value_bytes));
    const auto refused = db.get(scattered_key(count));
    EXPECT_FALSE(refused.ok() && refused->size() == value_bytes);
    // A few are left, so that free space is in pieces.
    for (std::uint64_t number = 0; number < count; ++number) {
      if (number % 64 == 63) continue;
      ASSERT_OK(db.erase(scattered_key(number)));
    }
  }
}

TEST_P(Space, MergingAFewErasesDoesNotEatTheReserve) {
  for (const std::size_t value_bytes : {40UL, 2000UL}) {
    SCOPED_TRACE(value_bytes);
    std::filesystem::remove_all(scratch_.path());
    Db db = open({.max_bytes = cap_bytes});
    const std::uint64_t count = fill(db, value_bytes);
    ASSERT_OK(db.compact());
    fill(db, value_bytes, count);
    ASSERT_OK(db.compact());
    const std::uint64_t used_bytes = db.stats().used_bytes;
    // So few that most of each run could stay as it is, and keep its whole index and its chunks.
    for (std::uint64_t erased = 1; erased <= 900; ++erased) {
      ASSERT_OK(db.erase(scattered_key(random_() % count)));
      if (erased % 300 != 0) continue;
      ASSERT_OK(db.compact());
      ASSERT_LT(db.stats().used_bytes, used_bytes + mebibyte);
    }
  }
}

TEST_P(Space, AStoreFullOfRecordsThatAreMostlyIndexStillMerges) {
  // With so many tiers, an index from each is more than the reserve. A tree keeps its usual
  // number, because its leaves share runs, whose indexes no one merge can free.
  detail::Tuning tuning{.workers = detail::Workers::none};
  if (GetParam() != Shape::tree) tuning.max_tiers = 60;
  Db db = open({.max_bytes = min_max_bytes}, tuning);
  const std::uint64_t count = fill(db, 0);
  ASSERT_OK(db.compact());
  for (std::uint64_t number = 0; number < count / 10; ++number)
    ASSERT_OK(db.erase(scattered_key(number)));
}

TEST_P(Space, AStoreFullOfLongKeysHasRoomForItsLargeCatalog) {
  const auto key = [](std::uint64_t number) { return scattered_key(number).append(8000, 'k'); };
  Db db = open({.max_bytes = min_max_bytes});
  std::uint64_t count = 0;
  while (db.put(key(count), "").ok()) ++count;
  ASSERT_GT(count, 1000U);
  for (std::uint64_t number = 0; number < count / 2; ++number) ASSERT_OK(db.erase(key(number)));
  EXPECT_OK(db.put(key(count), ""));
}

TEST_P(Space, AFullStoreWithATinyRootTakesErasesThoughItsFreeSpaceIsCrumbs) {
  const Options options{.root_bytes = min_root_bytes, .max_bytes = 3 * min_max_bytes};
  Db db = open(options);
  const std::uint64_t count = fill(db, 100);
  ASSERT_OK(db.close());
  db = open(options);
  for (std::uint64_t number = 0; number < count / 50; ++number)
    ASSERT_OK(db.erase(scattered_key(number)));
}

TEST_P(Space, AFullStoreCompactsReopensAndOverwritesOnceThereIsRoom) {
  std::uint64_t count = 0;
  {
    Db db = open({.max_bytes = cap_bytes});
    count = fill(db, 1000);
    EXPECT_OK(db.compact());
    EXPECT_OK(db.close());
  }
  Db db = open({.max_bytes = cap_bytes});
  ASSERT_OK(db.get(scattered_key(0)));
  for (std::uint64_t number = count * 3 / 4; number < count; ++number)
    ASSERT_OK(db.erase(scattered_key(number)));
  for (std::uint64_t i = 0; i < count; ++i) {
    ASSERT_OK(db.put(scattered_key(random_() % (count * 3 / 4)), numbered_value(i, 1000)));
  }
}

TEST_P(Space, ASnapshotThatFillsTheStoreFreesItByEnding) {
  Db db = open({.max_bytes = min_max_bytes});
  std::optional snapshot = db.snapshot();
  const std::uint64_t count = fill(db, 4000);
  snapshot = db.snapshot();
  ASSERT_OK(db.erase_range({}));
  EXPECT_LT(fill(db, 4000), count / 8);
  EXPECT_OK(snapshot->get(scattered_key(count - 1)));
  snapshot.reset();
  EXPECT_GT(fill(db, 4000), count * 3 / 4);
}

INSTANTIATE_TEST_SUITE_P(Shapes, Space, every_shape(), shape_name);

}  // namespace
}  // namespace mckv::test
