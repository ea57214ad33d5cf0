#include <functional>
#include <thread>

#include "db/testing.h"
#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Transactions : public testing::Test {
 protected:
  using Read = std::function<void(Cursor&)>;
  using Write = std::function<Status()>;

  void SetUp() override { reset(); }
  void reset() {
    ASSERT_OK(db_.erase_range({}));
    for (const char* key : {"b", "d", "f", "h"}) ASSERT_OK(db_.put(key, key));
  }

  static std::string rows(Cursor cursor) {
    std::string text;
    for (const auto [key, value] : cursor) text.append(key).append(value);
    EXPECT_OK(cursor.status());
    return text;
  }

  Write put(const char* key) {
    return [this, key] { return db_.put(key, "new"); };
  }
  Write erase(const Range& range) {
    return [this, range] { return db_.erase_range(range); };
  }

  /// Whether `write` fails a transaction that has done `read`. The answer must be the same wherever
  /// the write has got to by the commit.
  bool conflicts(const Range& range, const Read& read, const Write& write) {
    std::vector<Code> codes;
    for (const Write& settle : std::initializer_list<Write>{
             [] { return Status(); }, [&] { return db_.flush(); }, [&] { return db_.compact(); }}) {
      reset();
      Transaction transaction = db_.begin();
      Cursor cursor = transaction.cursor(range);
      read(cursor);
      transaction.put("outcome", "");
      EXPECT_OK(write());
      EXPECT_OK(settle());
      codes.push_back(transaction.commit().code());
      EXPECT_EQ(db_.get("outcome").ok(), codes.back() == Code::ok);
    }
    EXPECT_EQ(codes, std::vector(3, codes[0] == Code::ok ? Code::ok : Code::conflict));
    return codes[0] == Code::conflict;
  }

  Scratch scratch_;
  Db db_ = *Db::open(scratch_.path(), {.root_bytes = min_root_bytes});
};

TEST_F(Transactions, AWholeScanConflictsWithAnyWriteInItsRangeAndNoOther) {
  const Range range{"c", "g"};
  const Read all = [](Cursor& cursor) {
    for (cursor.seek_first(); cursor.valid();) cursor.next();
  };
  for (const char* key : {"c", "d", "e", "fz"}) EXPECT_TRUE(conflicts(range, all, put(key))) << key;
  for (const char* key : {"b", "bz", "g"}) EXPECT_FALSE(conflicts(range, all, put(key))) << key;
  EXPECT_TRUE(conflicts(range, all, [&] { return db_.erase("d"); }));
  EXPECT_TRUE(
      conflicts(range, all, [&] { return db_.put("e", "").ok() ? db_.erase("e") : Status(); }));
  EXPECT_TRUE(conflicts(range, all, [&] { return db_.put("d", "expired", Time()); }));
  EXPECT_TRUE(conflicts(range, all, erase({"a", "e"})));
  EXPECT_TRUE(conflicts(range, all, erase({})));
  EXPECT_FALSE(conflicts(range, all, erase({"a", "c"})));
  EXPECT_FALSE(conflicts(range, all, erase({.begin = "g"})));
  EXPECT_FALSE(conflicts({}, all, [&] { return db_.keyspace("other")->put("d", ""); }));
}

TEST_F(Transactions, OnlyThePartOfARangeThatWasReadIsChecked) {
  const Read first = [](Cursor& cursor) { cursor.seek_first(); };
  EXPECT_TRUE(conflicts({}, first, put("")));
  EXPECT_TRUE(conflicts({}, first, put("b")));
  EXPECT_FALSE(conflicts({}, first, put("b0")));

  const Read last = [](Cursor& cursor) { cursor.seek_last(); };
  EXPECT_TRUE(conflicts({}, last, put("\xff\xff")));
  EXPECT_TRUE(conflicts({}, last, put("h")));
  EXPECT_FALSE(conflicts({}, last, put("gz")));

  const Read two_places = [](Cursor& cursor) {
    cursor.seek("c");
    cursor.seek_for_prev("g");
  };
  for (const char* key : {"c", "d", "f", "g"}) EXPECT_TRUE(conflicts({}, two_places, put(key)));
  for (const char* key : {"bz", "e", "g0"}) EXPECT_FALSE(conflicts({}, two_places, put(key)));

  EXPECT_FALSE(conflicts(
      {}, [](Cursor&) {}, erase({})));
}

TEST_F(Transactions, OfTwoThatEachFindARangeEmptyAndFillItOneCommits) {
  std::array both = {db_.begin(), db_.begin()};
  for (std::size_t i = 0; i < both.size(); ++i) {
    EXPECT_EQ(rows(both[i].cursor(Range::prefix("job/"))), "");
    both[i].put("job/" + std::to_string(i), "");
  }
  EXPECT_OK(both[0].commit());
  ASSERT_OK(db_.compact());
  EXPECT_CODE(both[1].commit(), conflict);
  EXPECT_EQ(rows(db_.cursor(Range::prefix("job/"))), "job/0");
}

TEST_F(Transactions, EraseRangeTakesWhatIsThereAtTheCommitAndSparesLaterPuts) {
  Transaction transaction = db_.begin();
  transaction.put("c", "1");
  transaction.erase_range({"c", "g"});
  transaction.put("f", "2");
  EXPECT_CODE(transaction.get("c"), not_found);
  EXPECT_CODE(transaction.get("d"), not_found);
  ASSERT_OK(db_.put("e", "meanwhile"));
  ASSERT_OK(db_.put("d", "meanwhile"));
  EXPECT_OK(transaction.commit());
  EXPECT_EQ(rows(db_.cursor()), "bbf2hh");
}

TEST_F(Transactions, ACursorKeepsItsViewsThroughWritesAndSeesThemWhenItMoves) {
  const std::string long_value(1000, 'v');
  Transaction transaction = db_.begin();
  transaction.put("a", long_value);
  Cursor cursor = transaction.cursor();
  cursor.seek_first();
  const std::string_view key = cursor.key();
  const std::string_view value = cursor.value();
  transaction.put(key, std::string(5000, 'w'));
  transaction.erase_range(Range::between(key, "e"));
  transaction.put("c", "!");
  EXPECT_EQ(key, "a");
  EXPECT_EQ(value, long_value);
  cursor.next();
  EXPECT_EQ(rows(std::move(cursor)), "c!ffhh");
}

TEST_F(Transactions, ACursorFollowsItsTransactionThroughAMoveAndClosesWithIt) {
  const std::array<std::function<void(std::optional<Transaction>&)>, 3> endings = {
      [](auto& transaction) { EXPECT_OK(transaction->commit()); },
      [](auto& transaction) { transaction.reset(); },
      [&](auto& transaction) { *transaction = db_.begin(); }};
  for (const auto& end : endings) {
    Transaction first = db_.begin();
    Cursor cursor = first.cursor();
    std::optional<Transaction> second = std::move(first);
    second->put("a", "own");
    cursor.seek_first();
    const std::string_view value = cursor.value();
    end(second);
    EXPECT_EQ(value, "own");
    EXPECT_FALSE(cursor.valid());
    EXPECT_CODE(cursor.status(), closed);
    cursor.next();
    cursor.seek_last();
    EXPECT_EQ(cursor.begin(), cursor.end());
    EXPECT_CODE(cursor.status(), closed);
  }
}

TEST_F(Transactions, OneThatIsOverOrWhoseStoreIsClosedGivesClosed) {
  Transaction over = db_.begin();
  ASSERT_OK(over.commit());
  over.erase_range({});
  EXPECT_CODE(over.cursor({}).status(), closed);
  EXPECT_CODE(over.expiry("b"), closed);

  Transaction open = db_.begin();
  open.put("a", "");
  Cursor cursor = open.cursor();
  cursor.seek_first();
  ASSERT_OK(db_.close());
  cursor.next();
  EXPECT_CODE(cursor.status(), closed);
  EXPECT_CODE(open.commit(), closed);
}

TEST_F(Transactions, KeyspacesAreSeparateAndCommitTogether) {
  const Keyspace other = *db_.keyspace("other");
  const std::string longest(max_key_bytes, '\xff');
  Transaction transaction = db_.begin();
  transaction.put(other, "b", "2");
  transaction.put(other, longest, "");
  transaction.erase_range({});
  EXPECT_EQ(*transaction.get(other, "b"), "2");
  EXPECT_EQ(rows(transaction.cursor()), "");
  EXPECT_EQ(rows(transaction.cursor(other, {.end = "c"})), "b2");
  EXPECT_EQ(rows(other.cursor()), "");
  EXPECT_OK(transaction.commit());
  EXPECT_EQ(rows(db_.cursor()), "");
  EXPECT_TRUE(rows(other.cursor()) == "b2" + longest);
}

TEST_F(Transactions, NothingIsWrittenIfAKeyspaceIsDroppedOrOfAnotherStore) {
  const Keyspace dropped = *db_.keyspace("dropped");
  Transaction transaction = db_.begin();
  transaction.put("a", "");
  transaction.put(dropped, "a", "");
  ASSERT_OK(db_.drop_keyspace("dropped"));
  EXPECT_CODE(transaction.get(dropped, "a"), closed);
  EXPECT_CODE(transaction.cursor(dropped).status(), closed);
  EXPECT_CODE(transaction.commit(), closed);

  const Scratch elsewhere;
  Db stranger = *Db::open(elsewhere.path());
  const Keyspace foreign = *stranger.keyspace("foreign");
  transaction = db_.begin();
  transaction.put("a", "");
  transaction.erase(foreign, "a");
  EXPECT_CODE(transaction.get(foreign, "a"), invalid_argument);
  EXPECT_CODE(transaction.cursor(foreign).status(), invalid_argument);
  EXPECT_CODE(transaction.commit(), invalid_argument);
  EXPECT_CODE(db_.get("a"), not_found);
}

TEST_F(Transactions, AnExpiryIsReadBackAndAPlainPutClearsIt) {
  const Time tomorrow = std::chrono::system_clock::now() + std::chrono::days(1);
  ASSERT_OK(db_.put("f", "f", tomorrow));
  ASSERT_OK(db_.put("h", "h", tomorrow));
  Transaction transaction = db_.begin();
  transaction.put("a", "a", tomorrow);
  transaction.put("b", "gone", Time());
  transaction.put("f", "f");
  EXPECT_EQ(*transaction.expiry("a"), tomorrow);
  EXPECT_CODE(transaction.expiry("b"), not_found);
  EXPECT_EQ(*transaction.expiry("f"), std::nullopt);
  EXPECT_EQ(*transaction.expiry("h"), tomorrow);
  EXPECT_EQ(rows(transaction.cursor()), "aaddffhh");
  EXPECT_OK(transaction.commit());
  EXPECT_EQ(*db_.expiry("a"), tomorrow);
  EXPECT_EQ(*db_.expiry("f"), std::nullopt);
  EXPECT_EQ(rows(db_.cursor()), "aaddffhh");

  transaction = db_.begin();
  EXPECT_OK(transaction.expiry("h"));
  ASSERT_OK(db_.put("h", "h"));
  EXPECT_CODE(transaction.commit(), conflict);
}

TEST_F(Transactions, NothingExpiresWithinOne) {
  const Time soon = std::chrono::system_clock::now() + std::chrono::hours(1);
  Transaction before_any_expiry = db_.begin();
  ASSERT_OK(db_.put("b", "b", soon));
  Transaction transaction = db_.begin();
  const SetClock clock(soon);
  EXPECT_CODE(db_.get("b"), not_found);
  ASSERT_OK(db_.compact());

  before_any_expiry.put("a", "a", soon);
  EXPECT_OK(before_any_expiry.get("a"));
  transaction.put("a", "a", soon);
  EXPECT_OK(transaction.get("b"));
  EXPECT_EQ(rows(transaction.cursor({.end = "c"})), "aabb");
  EXPECT_OK(transaction.commit());
  EXPECT_EQ(rows(db_.cursor({.end = "c"})), "");
}

TEST_F(Transactions, ManyThreadsStartAJobOnlyIfNoneIsRunning) {
  constexpr int jobs_each = 100;
  std::atomic<int> running = 0;
  std::vector<std::jthread> workers(6);
  for (std::jthread& worker : workers) {
    worker = std::jthread([&, job = "job/" + std::to_string(&worker - workers.data())] {
      for (int started = 0; started < jobs_each && !HasFailure();) {
        Transaction transaction = db_.begin();
        const bool idle = rows(transaction.cursor(Range::prefix("job/"))).empty();
        std::this_thread::yield();
        if (!idle) continue;
        transaction.put(job, numbered_value(0, 1000));
        const Status status = transaction.commit();
        if (status.code() == Code::conflict) continue;
        ASSERT_OK(status);
        EXPECT_EQ(++running, 1);
        if (++started % 25 == 0) {
          EXPECT_OK(db_.compact());
        }
        std::this_thread::yield();
        --running;
        ASSERT_OK(db_.erase(job));
      }
    });
  }
}

}  // namespace
}  // namespace mckv::test
