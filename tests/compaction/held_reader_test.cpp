// A reader that is held for long keeps what it can see, and little else.
#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

using std::chrono::seconds;

class HeldReader : public testing::Test {
 protected:
  /// About 23 MB.
  static constexpr std::uint64_t passing_keys = 23'000;

  /// A snapshot has a time only once some key expires.
  void SetUp() override { ASSERT_OK(db_.put("seen", "v", SetClock::start + seconds(1))); }

  void let_keys_come_and_expire(std::uint64_t count, std::size_t value_bytes) {
    const Time expires = Time::clock::now() + seconds(1);
    Batch batch;
    for (std::uint64_t i = 0; i < count; ++i) {
      batch.put(numbered_key(i), numbered_value(i, value_bytes), expires);
      if (i % 1000 == 999) {
        ASSERT_OK(db_.write(std::exchange(batch, {})));
      }
    }
    SetClock::set(expires);
  }
  std::uint64_t compacted_bytes() {
    EXPECT_OK(db_.compact());
    return db_.stats().used_bytes;
  }

  SetClock clock_;
  Scratch scratch_;
  Db db_ = *Db::open(scratch_.path());
};

TEST_F(HeldReader, ASnapshotAndACursorKeepNothingOfKeysThatCameLaterAndExpired) {
  const Snapshot snapshot = db_.snapshot();
  Cursor cursor = db_.cursor();
  let_keys_come_and_expire(passing_keys, 1000);
  EXPECT_LT(compacted_bytes(), 200 * kibibyte);
  EXPECT_EQ(*snapshot.get("seen"), "v");
  cursor.seek_first();
  EXPECT_EQ(cursor.key(), "seen");
}

TEST_F(HeldReader, TheyGoWithNoCall) {
  const Snapshot snapshot = db_.snapshot();
  let_keys_come_and_expire(passing_keys, 1000);
  EXPECT_TRUE(eventually([&] { return db_.stats().used_bytes < 200 * kibibyte; }));
}

TEST_F(HeldReader, ASnapshotKeepsNothingOfKeysThatCameLaterAndWereErased) {
  const Snapshot snapshot = db_.snapshot();
  put_numbered(db_, 0, passing_keys);
  for (std::uint64_t i = 0; i < passing_keys; ++i) ASSERT_OK(db_.erase(numbered_key(i)));
  ASSERT_OK(db_.erase("seen"));
  EXPECT_LT(compacted_bytes(), 200 * kibibyte);
  EXPECT_EQ(*snapshot.get("seen"), "v");
  EXPECT_TRUE(everything_in(db_).empty());
}

TEST_F(HeldReader, EachSnapshotKeepsWhatHadNotExpiredForIt) {
  const Snapshot before = db_.snapshot();
  ASSERT_OK(db_.put("between", "v", SetClock::start + seconds(1)));
  const Snapshot during = db_.snapshot();
  SetClock::set(SetClock::start + seconds(1));
  const Snapshot after = db_.snapshot();
  ASSERT_OK(db_.compact());
  EXPECT_EQ(everything_in(before).size(), 1U);
  EXPECT_EQ(everything_in(during).size(), 2U);
  EXPECT_EQ(everything_in(after).size(), 0U);
}

TEST_F(HeldReader, ATransactionKeepsOnlyWhatShowsItsConflicts) {
  Transaction loser = db_.begin();
  Transaction winner = db_.begin();
  let_keys_come_and_expire(passing_keys, 1000);
  EXPECT_LT(compacted_bytes(), 40 * passing_keys);
  EXPECT_CODE(loser.get(numbered_key(5)), not_found);
  EXPECT_CODE(loser.commit(), conflict);
  EXPECT_EQ(*winner.get("seen"), "v");
  EXPECT_OK(winner.commit());
}

TEST_F(HeldReader, ATransactionKeepsThatOnlyForTheLatestWritesOfKeysThatItCannotSee) {
  ASSERT_OK(db_.put("erased", "v"));
  Transaction of_a_value = db_.begin();
  Transaction of_a_late_key = db_.begin();
  ASSERT_OK(db_.erase("erased"));
  let_keys_come_and_expire(800'000, 0);
  EXPECT_LT(compacted_bytes(), 20 * 300'000U);
  EXPECT_OK(of_a_value.get("erased"));
  EXPECT_CODE(of_a_value.commit(), conflict);
  EXPECT_CODE(of_a_late_key.get(numbered_key(500'001)), not_found);
  EXPECT_CODE(of_a_late_key.commit(), conflict);
}

}  // namespace
}  // namespace mckv::test
