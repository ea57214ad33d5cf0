// The system's clock runs ahead and is then put right. What was seen to expire stays gone, and what
// is written afterwards can be read.
#include <fstream>
#include <functional>
#include <random>

#include "base/coding.h"
#include "base/hash.h"
#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

using std::chrono::hours;
using std::chrono::years;

class WrongClock : public testing::Test {
 protected:
  static constexpr Time right = SetClock::start;

  void SetUp() override { ASSERT_OK(db_.put("old", "v", right + years(1))); }
  void reopen(const Options& options = {}) {
    ASSERT_OK(db_.close());
    db_ = *Db::open(store_, options);
  }
  static void expect_only_new(const Reader& reader) {
    EXPECT_CODE(reader.get("old"), not_found);
    EXPECT_OK(reader.get("new"));
    EXPECT_OK(reader.multi_get(std::vector<std::string_view>{"new"}).at(0));
    EXPECT_EQ(everything_in(reader), (std::map<std::string, std::string>{{"new", "v"}}));
  }
  void put_right_and_write() {
    SetClock::set(right);
    ASSERT_OK(db_.put("new", "v", right + hours(1)));
  }
  void expect_only_new_everywhere() {
    expect_only_new(db_);
    expect_only_new(*Db::follow(store_));
    ASSERT_OK(db_.backup(scratch_ / "backup"));
    expect_only_new(*Db::open(scratch_ / "backup"));
    reopen({.read_only = true});
    expect_only_new(db_);
    ASSERT_OK(recover(store_, scratch_ / "salvaged"));
    expect_only_new(*Db::open(scratch_ / "salvaged"));
    reopen();
    ASSERT_OK(db_.compact());
    expect_only_new(db_);
    SetClock::set(right + hours(1));
    EXPECT_TRUE(everything_in(db_).empty());
  }

  SetClock clock_;
  Scratch scratch_;
  std::filesystem::path store_ = scratch_ / "store";
  Db db_ = *Db::open(store_);
};

struct Sighting {
  const char* name;
  void (*look)(Db&);

  friend void PrintTo(const Sighting& it, std::ostream* out) { *out << it.name; }
};

class WrongClockSeenBy : public WrongClock, public testing::WithParamInterface<Sighting> {};

TEST_P(WrongClockSeenBy, HidesNoLaterWrite) {
  SetClock::set(right + years(2));
  GetParam().look(db_);
  put_right_and_write();
  expect_only_new_everywhere();
}

INSTANTIATE_TEST_SUITE_P(
    A, WrongClockSeenBy,
    testing::Values(
        Sighting{"get", [](Db& db) { EXPECT_CODE(db.get("old"), not_found); }},
        Sighting{"scan", [](Db& db) { EXPECT_TRUE(everything_in(db).empty()); }},
        Sighting{"transaction", [](Db& db) { EXPECT_CODE(db.begin().get("old"), not_found); }},
        Sighting{"exchange",
                 [](Db& db) { EXPECT_CODE(db.compare_exchange("old", "v", "w"), conflict); }},
        Sighting{"flush", [](Db& db) { EXPECT_OK(db.flush()); }}),
    testing::PrintToStringParamName());

TEST_F(WrongClock, ASnapshotOfTheWrongTimeHidesNoWriteThatCameBeforeItsRead) {
  SetClock::set(right + years(2));
  {
    const Snapshot snapshot = db_.snapshot();
    put_right_and_write();
    EXPECT_CODE(snapshot.get("old"), not_found);
  }
  expect_only_new_everywhere();
}

TEST_F(WrongClock, ATransactionOfTheWrongTimeCommitsWhatCanBeRead) {
  SetClock::set(right + years(2));
  Transaction transaction = db_.begin();
  SetClock::set(right);
  EXPECT_CODE(transaction.get("old"), not_found);
  transaction.put("new", "v", right + hours(1));
  ASSERT_OK(transaction.commit());
  expect_only_new_everywhere();
}

TEST_F(WrongClock, AFollowerThatSawItReadsLaterWrites) {
  const Db follower = *Db::follow(store_);
  SetClock::set(right + years(2));
  EXPECT_CODE(follower.get("old"), not_found);
  put_right_and_write();
  expect_only_new(follower);
}

TEST_F(WrongClock, TheTimeThatRelease11StoredCountsForWhatThatWrote) {
  ASSERT_OK(db_.close());
  {
    const std::int64_t time = (right + years(1)).time_since_epoch().count();
    std::fstream pool(store_ / "pool-0000.mckv", std::ios::in | std::ios::out | std::ios::binary);
    pool.seekp(4 * mebibyte + 4096 + 32);
    pool << detail::bytes_of(time) << detail::bytes_of(detail::hash(detail::bytes_of(time)));
  }
  const Db follower = *Db::follow(store_);
  EXPECT_CODE(follower.get("old"), not_found);
  reopen();
  put_right_and_write();
  expect_only_new(follower);
  expect_only_new_everywhere();
}

TEST_F(WrongClock, TheSpaceOfWhatWasSeenToExpireComesBackThoughTheClockIsBehind) {
  for (std::uint64_t i = 0; i < 4000; ++i)
    ASSERT_OK(db_.put(numbered_key(i), numbered_value(i, 1000), right + hours(5)));
  ASSERT_OK(db_.compact());
  SetClock::set(right + years(2));
  EXPECT_CODE(db_.get("old"), not_found);
  put_right_and_write();
  EXPECT_TRUE(eventually([&] { return db_.stats().used_bytes < 2 * mebibyte; }));
}

TEST_F(WrongClock, ThatJumpsAtRandomLosesNoWriteAndBringsNoneBack) {
  std::mt19937_64 random(number_from_environment("MCKV_SEED", 1));
  std::map<std::string, Time> live{{"old", right + years(1)}};
  for (int round = 0; round < 300; ++round) {
    const Time now = right + hours(random() % 1000);
    SetClock::set(now);
    for (int i = 0; i < 5; ++i) {
      const std::string key = numbered_key(random() % 200);
      ASSERT_OK(db_.put(key, "v", live[key] = now + hours(1 + random() % 300)));
    }
    std::erase_if(live, [&](const auto& entry) { return entry.second <= now; });
    ASSERT_TRUE(std::ranges::equal(everything_in(db_), live, [](const auto& a, const auto& b) {
      return a.first == b.first;
    })) << round;
    if (round % 20 == 19) reopen();
  }
}

TEST_F(WrongClock, ThatIsSetBackWithoutEndStillHidesNoWrite) {
  for (unsigned hour = 100; hour > 0; --hour) {
    SetClock::set(right + hours(hour) - std::chrono::minutes(1));
    ASSERT_OK(db_.put(numbered_key(hour), "v", right + hours(hour)));
    ASSERT_OK(db_.get(numbered_key(hour)));
    SetClock::set(right + hours(hour));
    EXPECT_CODE(db_.get(numbered_key(hour)), not_found);
  }
  put_right_and_write();
  EXPECT_OK(db_.get("new"));
  for (unsigned hour = 1; hour <= 32; ++hour) EXPECT_CODE(db_.get(numbered_key(hour)), not_found);
}

TEST_F(WrongClock, AStoreThatIsGivenItsTimeIgnoresTheClockEverywhere) {
  const Db follower = *Db::follow(store_);
  ASSERT_OK(db_.set_time(right));
  SetClock::set(right + years(2));
  EXPECT_OK(db_.get("old"));
  EXPECT_OK(db_.begin().get("old"));
  EXPECT_CODE(db_.compare_exchange("old", std::nullopt, "v"), conflict);
  EXPECT_OK(follower.get("old"));
  ASSERT_OK(db_.compact());
  reopen({.read_only = true});
  EXPECT_OK(db_.get("old"));
  EXPECT_CODE(db_.set_time(right), unsupported);
  EXPECT_EQ(recover(store_, scratch_ / "salvaged")->keys, 1);
  reopen();
  const Snapshot before = db_.snapshot();
  ASSERT_OK(db_.set_time(std::nullopt));
  EXPECT_CODE(follower.get("old"), not_found);
  EXPECT_CODE(db_.get("old"), not_found);
  EXPECT_OK(before.get("old"));

  ASSERT_OK(db_.close());
  EXPECT_CODE(db_.set_time(right), closed);
}

TEST_F(WrongClock, WhatWasDueByAGivenTimeStaysGoneThoughNobodySawIt) {
  ASSERT_OK(db_.set_time(right + years(2)));
  ASSERT_OK(db_.set_time(right));
  ASSERT_OK(db_.set_time(std::nullopt));
  put_right_and_write();
  expect_only_new_everywhere();
}

}  // namespace
}  // namespace mckv::test
