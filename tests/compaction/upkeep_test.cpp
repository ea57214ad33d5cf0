// No work is lost because the workers were busy, or because a program did not run for long.
#include <random>

#include "compaction/busy.h"
#include "db/testing.h"
#include "support/clock.h"

namespace mckv::test {
namespace {

using std::chrono::seconds;

void put_scattered(Db& db, std::uint64_t begin, std::uint64_t end) {
  for (std::uint64_t i = begin; i < end; ++i)
    ASSERT_OK(db.put(scattered_key(i), numbered_value(i)));
}

/// Once the store has done all that it does by itself.
Stats at_rest(Db& db) {
  Stats stats;
  for (int quiet = 0; quiet < 4;) {
    std::this_thread::sleep_for(std::chrono::milliseconds(200));
    const Stats before = std::exchange(stats, db.stats());
    quiet = before.compactions == stats.compactions ? quiet + 1 : 0;
  }
  return stats;
}

TEST(BusyWorkers, DeadSpaceIsNotForgottenAtAClose) {
  const Busy busy;
  std::array<std::uint64_t, 2> used_bytes{};
  for (const bool reopens : {false, true}) {
    const Scratch scratch;
    Db db = *Db::open(scratch.path());
    put_scattered(db, 0, 1'000'000);
    put_scattered(db, 0, 500'000);
    if (reopens) {
      ASSERT_OK(db.close());
      db = *Db::open(scratch.path());
    }
    used_bytes.at(reopens) = at_rest(db).used_bytes;
  }
  EXPECT_LT(used_bytes[1], used_bytes[0] * 115 / 100);
  EXPECT_LT(used_bytes[1], 145 * mebibyte);
}

TEST(BusyWorkers, AStoreThatGoesIdleMeanwhileIsTidied) {
  const Scratch scratch;
  Db db = *Db::open(scratch.path());
  {
    const Busy busy;
    put_numbered(db, 0, 60'000, 1000);
    ASSERT_OK(db.erase_range({}));
    std::this_thread::sleep_for(seconds(1));
  }
  EXPECT_TRUE(eventually([&] { return db.stats().file_bytes < 5 * mebibyte; }));
}

TEST(BusyWorkers, AStoreThatIsHeldUpInAMergeDoesNotKeepAnothersFollowerPinned) {
  const Busy busy;
  const Scratch scratch;
  std::atomic<bool> stuck = false;
  std::atomic<bool> released = false;
  const auto hold_up_workers = [&, own = std::this_thread::get_id()] {
    if (std::this_thread::get_id() == own) return;
    stuck = true;
    released.wait(false);
  };
  Db slow = *detail::open_tuned(scratch / "slow", {.root_bytes = min_root_bytes},
                                {.after_step = hold_up_workers});
  put_numbered(slow, 0, 700);
  EXPECT_TRUE(eventually([&] { return stuck.load(); }));

  Db writer = *Db::open(scratch / "followed");
  put_numbered(writer, 0, 10'000);
  EXPECT_OK(writer.flush());
  const Db follower = *Db::follow(scratch / "followed");
  EXPECT_OK(follower.get(numbered_key(0)));
  EXPECT_OK(writer.erase_range({}));
  EXPECT_OK(writer.compact());
  EXPECT_TRUE(eventually([&] { return writer.stats().pinned_bytes == 0; }));
  released = true;
  released.notify_all();
}

/// Programs that open a store, write a little and close it at once.
class ShortRuns : public testing::Test {
 protected:
  template <class Run>
  void repeat(std::uint64_t runs, const Run& run) {
    for (std::uint64_t i = 0; i < runs; ++i) {
      Db db = *Db::open(scratch_ / "often");
      run(db, i);
      ASSERT_OK(db.close());
      most_file_bytes_ = std::max(most_file_bytes_, stats().file_bytes);
    }
  }
  template <class Run>
  void expect_near_one_long_run(std::uint64_t runs, const Run& run) {
    repeat(runs, run);
    Db once = *Db::open(scratch_ / "once");
    for (std::uint64_t i = 0; i < runs; ++i) run(once, i);
    const Stats wanted = at_rest(once);
    EXPECT_LE(stats().runs, 10 * wanted.runs);
    EXPECT_LE(stats().file_bytes, 2 * wanted.file_bytes);
  }
  Stats stats() { return Db::open(scratch_ / "often", {.read_only = true})->stats(); }
  void add_live_data() {
    repeat(1, [](Db& db, std::uint64_t) { put_numbered(db, 0, 50 * kibibyte, kibibyte); });
  }

  Busy busy_;
  Scratch scratch_;
  std::uint64_t most_file_bytes_ = 0;
};

TEST_F(ShortRuns, DropWhatHasExpired) {
  const SetClock clock;
  add_live_data();
  repeat(160, [](Db& db, std::uint64_t run) {
    SetClock::set(SetClock::start + seconds(run));
    for (std::uint64_t i = run * 64; i < (run + 1) * 64; ++i) {
      ASSERT_OK(db.put("x" + numbered_key(i), numbered_value(i, 16 * kibibyte),
                       SetClock::start + seconds(run + 1)));
    }
  });
  EXPECT_LT(most_file_bytes_, 125 * mebibyte);
}

TEST_F(ShortRuns, DropTheKeysOfDroppedKeyspaces) {
  add_live_data();
  repeat(160, [](Db& db, std::uint64_t run) {
    if (run % 2 == 1) {
      ASSERT_OK(db.drop_keyspace("passing"));
      return;
    }
    Keyspace passing = *db.keyspace("passing");
    for (std::uint64_t i = 0; i < 128; ++i)
      ASSERT_OK(passing.put(numbered_key(i), numbered_value(i, 16 * kibibyte)));
  });
  EXPECT_LT(most_file_bytes_, 125 * mebibyte);
}

TEST_F(ShortRuns, OfOverwritesLeaveAboutWhatOneLongRunDoes) {
  expect_near_one_long_run(200, [](Db& db, std::uint64_t run) {
    std::mt19937_64 random(run);
    for (int i = 0; i < 2000; ++i)
      ASSERT_OK(db.put(numbered_key(random() % 100'000), numbered_value(run)));
  });
}

TEST_F(ShortRuns, OfNewKeysLeaveAboutWhatOneLongRunDoes) {
  expect_near_one_long_run(
      250, [](Db& db, std::uint64_t run) { put_scattered(db, run * 1000, (run + 1) * 1000); });
}

TEST(ACleanClose, LeavesTheNextOpenLittleToReplay) {
  const Scratch scratch;
  for (const std::uint64_t writes : {100U, 150'000U}) {
    Db db = *Db::open(scratch.path());
    put_numbered(db, 0, writes, 10);
    ASSERT_OK(db.close());
    // A few writes are quicker to replay than to flush.
    EXPECT_EQ(check(scratch.path())->log_records, writes == 100 ? 100U : 0U);
  }
}

TEST(AnIdleStore, DoesNoWorkForAFewKeysThatExpire) {
  const SetClock clock;
  const Scratch scratch;
  Db db = *detail::open_tuned(scratch.path(), {}, {.workers = detail::Workers::none});
  put_numbered(db, 0, 100'000);
  for (std::uint64_t minute = 1; minute <= 60; ++minute)
    ASSERT_OK(db.put(scattered_key(minute), "v", SetClock::start + std::chrono::minutes(minute)));
  const auto jobs_after_a_beat = [&] {
    detail::beat(db);
    std::size_t jobs = 0;
    while (detail::run_one_job(db)) ++jobs;
    return jobs;
  };
  std::size_t jobs = 0;
  for (int beat = 0; beat < 10; ++beat) jobs += jobs_after_a_beat();
  EXPECT_GT(std::exchange(jobs, 0), 0U);
  for (int second = 0; second < 4000; ++second) {
    SetClock::set(SetClock::start + seconds(second));
    jobs += jobs_after_a_beat();
  }
  EXPECT_LT(jobs, 10U);
}

}  // namespace
}  // namespace mckv::test
