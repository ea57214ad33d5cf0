#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Expiry : public testing::Test {
 protected:
  static Time at(int second) { return SetClock::start + std::chrono::seconds(second); }
  void reopen(const Options& options = {}) {
    ASSERT_OK(db_.close());
    db_ = *Db::open(scratch_ / "store", options);
  }

  SetClock clock_;
  Scratch scratch_;
  Db db_ = *Db::open(scratch_ / "store", {.root_bytes = min_root_bytes});
};

TEST_F(Expiry, AKeyIsGoneForEveryReadAndComparisonFromItsTimeOn) {
  for (const std::string& value : {std::string("v"), std::string(70'000, 'v')}) {
    const Time expires = Time::clock::now() + std::chrono::seconds(1);
    ASSERT_OK(db_.put("k", "an older copy"));
    ASSERT_OK(db_.flush());
    ASSERT_OK(db_.put("k", value, expires));
    SetClock::set(expires - std::chrono::nanoseconds(1));
    EXPECT_TRUE(*db_.get("k") == value);
    EXPECT_EQ(*db_.expiry("k"), expires);
    EXPECT_CODE(db_.compare_exchange("k", std::nullopt, "w"), conflict);

    SetClock::set(expires);
    EXPECT_CODE(db_.compare_exchange("k", value, "w"), conflict);
    EXPECT_CODE(db_.get("k"), not_found);
    EXPECT_CODE(db_.expiry("k"), not_found);
    EXPECT_CODE(db_.view("k", [](std::string_view) {}), not_found);
    EXPECT_CODE(db_.multi_get(std::vector<std::string_view>{"k"}).at(0), not_found);
    EXPECT_TRUE(everything_in(db_).empty());
    EXPECT_EQ(db_.estimate()->keys, 0U);
    EXPECT_OK(db_.compare_exchange("k", std::nullopt, "w"));
  }
}

TEST_F(Expiry, IsClearedByAPutOrAnExchangeAndKeptByAnUpdate) {
  ASSERT_OK(db_.put("k", "v", at(1)));
  ASSERT_OK(db_.update("k", [](auto value) { return std::string(*value) + "w"; }));
  EXPECT_EQ(*db_.expiry("k"), at(1));
  ASSERT_OK(db_.compare_exchange("k", "vw", "x"));
  EXPECT_EQ(*db_.expiry("k"), std::nullopt);
  ASSERT_OK(db_.put("k", "v", at(1)));
  ASSERT_OK(db_.put("k", "v"));
  EXPECT_EQ(*db_.expiry("k"), std::nullopt);
}

TEST_F(Expiry, AnUpdateStartsAgainIfTheKeyExpiresOrIsRenewedUnderIt) {
  ASSERT_OK(db_.put("k", "v", at(1)));
  int calls = 0;
  ASSERT_OK(db_.update("k", [&](auto) {
    if (++calls == 1) {
      EXPECT_OK(db_.put("k", "v", at(2)));
    }
    return "w";
  }));
  EXPECT_EQ(*db_.expiry("k"), at(2));
  ASSERT_OK(db_.update("k", [](auto value) {
    SetClock::set(at(2));
    return value ? "saw it" : "saw none";
  }));
  EXPECT_EQ(*db_.get("k"), "saw none");
  EXPECT_EQ(*db_.expiry("k"), std::nullopt);
}

TEST_F(Expiry, TheEndsOfTimeMeanNeverAndAtOnce) {
  ASSERT_OK(db_.put("never", "v", Time::max()));
  EXPECT_EQ(*db_.expiry("never"), std::nullopt);
  for (const Time past : {Time::min(), Time(), at(0)}) {
    ASSERT_OK(db_.put("past", "v", past));
    EXPECT_CODE(db_.get("past"), not_found);
    EXPECT_EQ(everything_in(db_).size(), 1U);
  }
}

TEST_F(Expiry, SnapshotsAndCursorsKeepTheirTimeThroughACompaction) {
  ASSERT_OK(db_.put("k", "v", at(1)));
  const Snapshot snapshot = db_.snapshot();
  Cursor cursor = db_.cursor();
  SetClock::set(at(5));
  EXPECT_CODE(db_.get("k"), not_found);
  ASSERT_OK(db_.compact());
  EXPECT_EQ(*snapshot.get("k"), "v");
  EXPECT_EQ(*snapshot.expiry("k"), at(1));
  cursor.seek_first();
  EXPECT_EQ(cursor.value(), "v");
}

TEST_F(Expiry, AKeyThatWasSeenToGoStaysGoneWhenTheClockIsSetBack) {
  ASSERT_OK(db_.put("seen", "v", at(10)));
  ASSERT_OK(db_.put("later", "v", at(30)));
  SetClock::set(at(20));
  EXPECT_CODE(db_.get("seen"), not_found);
  SetClock::set(at(0));
  const auto expect_only_later = [](const Db& db) {
    EXPECT_CODE(db.get("seen"), not_found);
    EXPECT_EQ(everything_in(db).size(), 1U);
    EXPECT_EQ(*db.expiry("later"), at(30));
  };
  expect_only_later(db_);
  ASSERT_OK(db_.backup(scratch_ / "backup"));
  expect_only_later(*Db::open(scratch_ / "backup"));
  reopen({.read_only = true});
  expect_only_later(db_);
  EXPECT_EQ(recover(scratch_ / "store", scratch_ / "salvaged")->keys, 1U);
  expect_only_later(*Db::open(scratch_ / "salvaged"));
}

TEST_F(Expiry, HoldsInAReadOnlyStoreWhoseKeysAreAllInRuns) {
  ASSERT_OK(db_.put("k", "v", at(1)));
  ASSERT_OK(db_.flush());
  reopen({.read_only = true});
  SetClock::set(at(1));
  EXPECT_TRUE(everything_in(db_).empty());
  SetClock::set(at(0));
  EXPECT_CODE(db_.get("k"), not_found);
}

TEST_F(Expiry, TheSpaceComesBackInAnIdleStore) {
  for (std::uint64_t i = 0; i < 4000; ++i)
    ASSERT_OK(db_.put(numbered_key(i), numbered_value(i, 1000), at(1)));
  ASSERT_OK(db_.compact());
  ASSERT_GT(db_.stats().used_bytes, 4'000'000U);
  SetClock::set(at(1));
  EXPECT_TRUE(eventually([&] { return db_.stats().used_bytes < mebibyte; }));
}

TEST_F(Expiry, AStoreWithNoneNeverAsksTheTime) {
  const std::uint64_t before = SetClock::readings();
  put_numbered(db_, 0, 2000);
  ASSERT_OK(db_.compact());
  ASSERT_OK(db_.snapshot().get(numbered_key(1)));
  ASSERT_OK(db_.update(numbered_key(1), [](auto) { return "v"; }));
  EXPECT_EQ(everything_in(db_).size(), 2000U);
  EXPECT_EQ(SetClock::readings(), before);
  ASSERT_OK(db_.put("k", "v", at(1)));
  ASSERT_OK(db_.get("k"));
  EXPECT_GT(SetClock::readings(), before);
}

}  // namespace
}  // namespace mckv::test
