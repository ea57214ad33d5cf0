#include <linux/magic.h>
#include <sys/vfs.h>

#include "support/data.h"

namespace mckv::test {
namespace {

/// About what a numbered key and its value take in a run.
constexpr double numbered_record_bytes = 113;

TEST(Stats, TheMediumIsFoundWithNoSetting) {
  const Stats in_memory = Db::open(Scratch("/dev/shm").path())->stats();
  EXPECT_EQ(in_memory.medium, Medium::pmem);
  EXPECT_EQ(in_memory.guarantee, Guarantee::process_crash);

  const Scratch disk("/var/tmp");
  struct statfs system {};
  ASSERT_EQ(::statfs(disk.path().c_str(), &system), 0);
  if (system.f_type == TMPFS_MAGIC) GTEST_SKIP() << "there is no ordinary file system to try";
  EXPECT_EQ(Db::open(disk.path())->stats().medium, Medium::file);
  EXPECT_EQ(Db::open(disk.path())->stats().guarantee, Guarantee::power_loss_after_sync);
  EXPECT_EQ(Db::open(disk.path(), {.sync_writes = true})->stats().guarantee, Guarantee::power_loss);
  EXPECT_EQ(Db::open(disk.path(), {.medium = Medium::pmem})->stats().guarantee,
            Guarantee::process_crash);
}

TEST(Stats, BytesAreLiveThenPinnedThenGone) {
  constexpr std::uint64_t keys = 40'000;
  constexpr double all_bytes = keys * numbered_record_bytes;
  const Scratch scratch;
  Db db = *Db::open(scratch.path(), {.root_bytes = mebibyte});
  put_numbered(db, 0, keys);
  ASSERT_OK(db.flush());
  Stats stats = db.stats();
  EXPECT_NEAR(static_cast<double>(stats.live_bytes), all_bytes, all_bytes / 50);
  EXPECT_EQ(stats.user_bytes, keys * 116);
  EXPECT_GT(stats.used_bytes, stats.live_bytes);
  EXPECT_GT(stats.file_bytes, stats.used_bytes);
  EXPECT_GT(stats.write_amplification, 2);
  EXPECT_GT(stats.compactions, 0U);

  std::optional snapshot = db.snapshot();
  ASSERT_OK(db.erase_range({numbered_key(keys / 4), std::nullopt}));
  ASSERT_OK(db.compact());
  stats = db.stats();
  EXPECT_EQ(stats.snapshots, 1U);
  EXPECT_NEAR(static_cast<double>(stats.live_bytes), all_bytes / 4, all_bytes / 20);
  EXPECT_NEAR(static_cast<double>(stats.pinned_bytes), all_bytes * 3 / 4, all_bytes / 20);

  snapshot.reset();
  ASSERT_OK(db.compact());
  stats = db.stats();
  EXPECT_NEAR(static_cast<double>(stats.live_bytes), all_bytes / 4, all_bytes / 200);
  EXPECT_EQ(stats.pinned_bytes, 0U);
  EXPECT_LT(stats.used_bytes, all_bytes / 3);
}

}  // namespace
}  // namespace mckv::test
