// A store that has become much smaller gives whole pools back.
#include <libpmemobj.h>
#include <mckv/recovery.h>

#include <atomic>
#include <fstream>

#include "db/store.h"
#include "db/testing.h"
#include "pool/pool_file.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Shrinking : public testing::Test {
 protected:
  static constexpr std::size_t value_bytes = 20'000;
  /// Enough for two pools.
  static constexpr std::uint64_t key_count = 1600;

  [[nodiscard]] std::filesystem::path pool(std::size_t number) const {
    return scratch_ / detail::PoolFile::name(number);
  }
  [[nodiscard]] std::ptrdiff_t pools() const {
    return std::distance(std::filesystem::directory_iterator(scratch_.path()), {});
  }
  [[nodiscard]] Db open() const { return *Db::open(scratch_.path(), {.root_bytes = mebibyte}); }
  [[nodiscard]] Db open_and_fill() const {
    Db db = open();
    put_numbered(db, 0, key_count, value_bytes);
    EXPECT_OK(db.flush());
    EXPECT_EQ(pools(), 2);
    return db;
  }

  static void keep_from(Db& db, std::uint64_t first) {
    ASSERT_OK(db.erase_range({{}, numbered_key(first)}));
    ASSERT_OK(db.compact());
  }
  static void expect_keys(const Reader& reader, std::uint64_t begin, std::uint64_t end) {
    const auto all = everything_in(reader);
    ASSERT_EQ(all.size(), end - begin);
    for (std::uint64_t number = begin; number < end; ++number)
      ASSERT_TRUE(all.at(numbered_key(number)) == numbered_value(number, value_bytes)) << number;
  }
  void expect_sound_with_keys(Db& db, std::uint64_t begin, std::uint64_t end) const {
    ASSERT_OK(db.close());
    EXPECT_TRUE(check(scratch_.path())->ok());
    expect_keys(open(), begin, end);
  }

  Scratch scratch_;
};

TEST_F(Shrinking, AnEmptiedStoreKeepsOnePoolAndGrowsAgain) {
  Db db = open_and_fill();
  keep_from(db, key_count);
  EXPECT_EQ(pools(), 1);
  put_numbered(db, 0, key_count, value_bytes);
  EXPECT_EQ(pools(), 2);
  expect_sound_with_keys(db, 0, key_count);
}

TEST_F(Shrinking, RecordsInTheLastPoolMove) {
  Db db = open_and_fill();
  keep_from(db, key_count - 300);
  EXPECT_EQ(pools(), 1);
  expect_sound_with_keys(db, key_count - 300, key_count);
}

TEST_F(Shrinking, AGuideInTheLastPoolDoesNotKeepIt) {
  Db db = *detail::open_tuned(scratch_.path(), {.root_bytes = mebibyte},
                              {.workers = detail::Workers::none});
  for (std::uint64_t tier = 0; tier < 2; ++tier) {
    for (std::uint64_t number = tier; number < 20; number += 2)
      put_numbered(db, number, number + 1, value_bytes);
    ASSERT_OK(db.flush());
  }
  detail::Graph& graph = detail::store_of(db).graph();
  {
    // Only the guide is made while the first pool is full.
    std::vector<detail::AllocationPtr> ballast;
    while (pools() == 1 || graph.space().free_bytes() < mebibyte) {
      ballast.push_back(graph.space().allocate(detail::page_bytes));
      if (pools() == 2) graph.space().back_some(2 * mebibyte);
    }
    while (detail::run_one_job(db)) {
    }
    const auto guides = graph.pin(*graph.top())->buffers.at(0).guides;
    const detail::GuidePtr guide = guides.empty() ? nullptr : guides.front().guide;
    ASSERT_TRUE(guide && guide->pages().regions_needed() == 2);
  }
  for (int beats = 0; beats < 20; ++beats) {
    detail::beat(db);
    while (detail::run_one_job(db)) {
    }
  }
  EXPECT_EQ(pools(), 1);
  expect_sound_with_keys(db, 0, 20);
}

TEST_F(Shrinking, AnIdleStoreNeedsNoCall) {
  Db db = open_and_fill();
  ASSERT_OK(db.erase_range({{}, numbered_key(key_count - 10)}));
  EXPECT_TRUE(eventually([&] { return pools() == 1; }));
  expect_sound_with_keys(db, key_count - 10, key_count);
}

TEST_F(Shrinking, AStoreThatHoversAtTheEndOfAPoolKeepsTheNext) {
  Db db = open();
  std::uint64_t count = 0;
  for (; pools() == 1; count += 10) put_numbered(db, count, count + 10, value_bytes);
  keep_from(db, count / 4);
  EXPECT_EQ(pools(), 2);
}

TEST_F(Shrinking, ASnapshotKeepsItsPoolsUntilItEnds) {
  Db db = open_and_fill();
  {
    const Snapshot snapshot = db.snapshot();
    keep_from(db, key_count);
    expect_keys(snapshot, 0, key_count);
  }
  ASSERT_OK(db.compact());
  EXPECT_EQ(pools(), 1);
}

TEST_F(Shrinking, ACursorKeepsThePoolThatItIsReading) {
  Db db = open_and_fill();
  {
    Cursor cursor = db.cursor();
    cursor.seek(numbered_key(key_count - 1));
    const std::string_view value = cursor.value();
    keep_from(db, key_count);
    EXPECT_EQ(pools(), 2);
    EXPECT_TRUE(value == numbered_value(key_count - 1, value_bytes));
  }
  EXPECT_TRUE(eventually([&] { return pools() == 1; }));
  expect_sound_with_keys(db, 0, 0);
}

TEST_F(Shrinking, ALargeValueKeepsItsPool) {
  Db db = open();
  ASSERT_OK(db.put("filler", std::string(30 * mebibyte, 'f')));
  const std::string large(8 * mebibyte, 'l');
  ASSERT_OK(db.put("large", large));
  ASSERT_OK(db.erase("filler"));
  ASSERT_OK(db.compact());
  EXPECT_EQ(pools(), 2);
  EXPECT_TRUE(*db.get("large") == large);
  ASSERT_OK(db.erase("large"));
  ASSERT_OK(db.compact());
  EXPECT_EQ(pools(), 1);
}

TEST_F(Shrinking, APoolThatIsALinkStays) {
  ASSERT_OK(open_and_fill().close());
  const Scratch elsewhere;
  std::filesystem::rename(pool(1), elsewhere / "pool");
  std::filesystem::create_symlink(elsewhere / "pool", pool(1));
  Db db = open();
  keep_from(db, key_count);
  EXPECT_EQ(pools(), 2);
  expect_sound_with_keys(db, 0, 0);
}

TEST_F(Shrinking, ASalvageDoesNotMissThePoolsThatWereGivenBack) {
  {
    Db db = open_and_fill();
    keep_from(db, key_count - 10);
    ASSERT_EQ(pools(), 1);
  }
  std::fstream(pool(0)).seekp(detail::PoolFile::region_offset + detail::page_bytes) << "damaged!";
  const Scratch copy;
  const Result<RecoveryReport> report = recover(scratch_.path(), copy / "store");
  ASSERT_OK(report);
  EXPECT_FALSE(report->found.ok());
  for (const Fault& fault : report->found.faults) EXPECT_EQ(fault.file, pool(0).filename());
  expect_keys(*Db::open(copy / "store"), key_count - 10, key_count);
}

TEST_F(Shrinking, OtherThreadsGoOnMeanwhile) {
  Db db = open_and_fill();
  std::atomic<bool> done = false;
  std::uint64_t end = key_count;
  std::thread other([&] {
    for (; !done; std::this_thread::sleep_for(std::chrono::milliseconds(1))) {
      if (end < key_count + 100) put_numbered(db, end, end + 1, value_bytes);
      end = std::min(end + 1, key_count + 100);
      EXPECT_GT(db.stats().file_bytes, 0U);
      EXPECT_OK(db.sync());
      EXPECT_OK(db.get(numbered_key(key_count - 1)));
    }
  });
  keep_from(db, key_count - 10);
  EXPECT_TRUE(eventually([&] { return db.compact().ok() && pools() == 1; }));
  done = true;
  other.join();
  expect_sound_with_keys(db, key_count - 10, end);
}

TEST_F(Shrinking, AnAttachedStoreGivesTheApplicationItsPoolBack) {
  const std::unique_ptr<PMEMobjpool, void (*)(PMEMobjpool*)> application(
      pmemobj_create((scratch_ / "app.pool").c_str(), "", 64 * mebibyte, 0600), pmemobj_close);
  ASSERT_NE(application, nullptr);
  auto* anchor =
      static_cast<PMEMoid*>(pmemobj_direct(pmemobj_root(application.get(), sizeof(PMEMoid))));
  const auto has_room_for = [&](std::size_t size_bytes) {
    PMEMoid object = OID_NULL;
    const bool has =
        pmemobj_alloc(application.get(), &object, size_bytes, 1, nullptr, nullptr) == 0;
    pmemobj_free(&object);
    return has;
  };
  Db db = *Db::attach(application.get(), anchor);
  for (int round = 0; round < 2; ++round) {
    std::uint64_t count = 0;
    while (db.put(numbered_key(count), numbered_value(count, value_bytes)).ok()) ++count;
    EXPECT_GT(count * value_bytes, 32 * mebibyte);
    EXPECT_FALSE(has_room_for(4 * mebibyte));
    keep_from(db, count - 5);
    EXPECT_LE(db.stats().file_bytes, 10 * mebibyte);
    EXPECT_TRUE(has_room_for(48 * mebibyte));
    expect_keys(db, count - 5, count);
    keep_from(db, count);
  }
  ASSERT_OK(db.close());
  EXPECT_TRUE(check_attached(application.get(), anchor)->ok());
}

}  // namespace
}  // namespace mckv::test
