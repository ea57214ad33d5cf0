// Reads through things that pile up: the copies of one key, range tombstones, and the dead keys at
// the end of a queue. Each has a short cut, which must give what the long way would.
#include <random>

#include "db/testing.h"
#include "support/data.h"

namespace mckv::test {
namespace {

using Rows = std::map<std::string, std::string>;

class Piles : public testing::Test {
 protected:
  struct Past {
    Snapshot snapshot;
    Rows rows;
  };

  void put(const std::string& key) {
    ASSERT_OK(db_.put(key, rows_[key] = numbered_value(++writes_, 40)));
  }
  void erase(const Range& range) {
    ASSERT_OK(db_.erase_range(range));
    std::erase_if(rows_, [&](const auto& row) { return range.contains(row.first); });
  }
  void erase_key(const std::string& key) {
    ASSERT_OK(db_.erase(key));
    rows_.erase(key);
  }
  void keep_snapshot() { past_.push_back({db_.snapshot(), rows_}); }

  static void expect_rows(const Reader& reader, const Rows& rows, std::uint64_t key_count) {
    ASSERT_EQ(everything_in(reader), rows);
    Cursor cursor = reader.cursor();
    cursor.seek_last();
    for (auto row = rows.rbegin(); row != rows.rend(); ++row, cursor.prev())
      ASSERT_EQ(cursor.value(), row->second);
    ASSERT_FALSE(cursor.valid());
    for (std::uint64_t number = 0; number < key_count; ++number) {
      const std::string key = numbered_key(number);
      const Result<std::string> found = reader.get(key);
      ASSERT_EQ(found.ok() ? *found : "", rows.contains(key) ? rows.at(key) : "");
      cursor.seek(key);
      const auto next = rows.lower_bound(key);
      ASSERT_EQ(cursor.value(), next == rows.end() ? "" : next->second);
    }
  }

  static std::string expected_end(const Rows& rows, const Range& range, bool front) {
    auto row = front       ? rows.lower_bound(range.begin.value_or(""))
               : range.end ? rows.lower_bound(*range.end)
                           : rows.end();
    if (!front) row = row == rows.begin() ? rows.end() : std::prev(row);
    return row != rows.end() && range.contains(row->first) ? row->first : "";
  }
  const Range& some_queue() {
    static const std::string middle = numbered_key(150);
    static const std::array<Range, 4> queues = {
        {{}, {std::nullopt, middle}, {middle, std::nullopt}, {numbered_key(100), middle}}};
    return queues[random_() % queues.size()];
  }

  /// In the root, in a run, and once runs have been merged.
  void expect_every_snapshot_holds(std::uint64_t key_count) {
    for (int place = 0; place < 3; ++place) {
      for (const Past& past : past_)
        ASSERT_NO_FATAL_FAILURE(expect_rows(past.snapshot, past.rows, key_count));
      ASSERT_OK(place == 0 ? db_.flush() : db_.compact());
    }
    ASSERT_OK(db_.close());
    EXPECT_TRUE(check(scratch_.path())->ok());
  }

  Scratch scratch_;
  Db db_ = *detail::open_tuned(scratch_.path(), {}, {.workers = detail::Workers::none});
  std::mt19937_64 random_{number_from_environment("MCKV_SEED", 1)};
  Rows rows_;
  std::vector<Past> past_;
  std::uint64_t writes_ = 0;
};

TEST_F(Piles, EachSnapshotFindsItsOwnAmongThousandsOfCopies) {
  for (int i = 0; i < 30'000; ++i) {
    const std::string key = numbered_key(random_() % 50 == 0 ? random_() % 5 : 1 + random_() % 2);
    random_() % 9 == 0 ? erase_key(key) : put(key);
    if (random_() % 8 == 0) keep_snapshot();
  }
  expect_every_snapshot_holds(5);
}

TEST_F(Piles, EachSnapshotSeesItsOwnAmongThousandsOfRangeTombstones) {
  constexpr std::uint64_t key_count = 200;
  for (int i = 0; i < 3000; ++i) {
    const std::uint64_t begin = random_() % key_count;
    erase({numbered_key(begin), numbered_key(begin + random_() % (i % 50 == 0 ? 60 : 4))});
    if (i % 700 == 699) erase({numbered_key(key_count - 20), std::nullopt});
    put(numbered_key(random_() % key_count));
    if (random_() % 60 == 0) keep_snapshot();
  }
  expect_every_snapshot_holds(key_count);
}

TEST_F(Piles, QueuesGiveTheirEndsWhateverIsPutAmongTheKeysThatWerePopped) {
  const auto end_of = [](const Reader& reader, const Range& range, bool front) {
    Cursor cursor = reader.cursor(range);
    front ? cursor.seek_first() : cursor.seek_last();
    return std::string(cursor.key());
  };
  for (int i = 0; i < 15'000; ++i) {
    const Range& queue = some_queue();
    const bool front = random_() % 2 == 0;
    const std::string key = end_of(db_, queue, front);
    ASSERT_EQ(key, expected_end(rows_, queue, front)) << i;
    if (!key.empty()) random_() % 8 == 0 ? erase({key, key + '\0'}) : erase_key(key);
    for (int left = i % 1000 == 0 ? 300 : random_() % 2 == 0; left != 0; --left)
      put(numbered_key(random_() % 300));
    if (i % 5000 == 4999) {
      ASSERT_OK(db_.flush());
    }
    if (i % 300 == 0) keep_snapshot();
    if (i % 7 != 0) continue;
    ASSERT_EQ(end_of(past_.back().snapshot, queue, front),
              expected_end(past_.back().rows, queue, front))
        << i;
  }
}

TEST_F(Piles, SoDoTheQueuesThatOneTransactionDrains) {
  for (std::uint64_t i = 0; i < 400; ++i) put(numbered_key(i));
  Transaction transaction = db_.begin();
  for (int i = 0; i < 20'000; ++i) {
    const Range& queue = some_queue();
    const bool front = random_() % 2 == 0;
    Cursor cursor = transaction.cursor(queue);
    front ? cursor.seek_first() : cursor.seek_last();
    const std::string key(cursor.key());
    ASSERT_EQ(key, expected_end(rows_, queue, front)) << i;
    if (!key.empty()) {
      random_() % 8 == 0 ? transaction.erase_range({key, key + '\0'}) : transaction.erase(key);
      rows_.erase(key);
      front ? cursor.next() : cursor.prev();
      ASSERT_EQ(cursor.key(), expected_end(rows_, queue, front)) << i;
    }
    for (int left = i % 1000 == 999 ? 300 : random_() % 2 == 0; left != 0; --left) {
      const std::string added = numbered_key(random_() % 400);
      transaction.put(added, rows_[added] = "added");
    }
  }
  ASSERT_OK(transaction.commit());
  EXPECT_EQ(everything_in(db_), rows_);
}

TEST_F(Piles, AGapThatATransactionPassesCountsAsRead) {
  for (std::uint64_t i = 0; i < 40; i += 2) put(numbered_key(i));
  Transaction transaction = db_.begin();
  for (int i = 0; i < 10; ++i) {
    Cursor cursor = transaction.cursor();
    cursor.seek_first();
    transaction.erase(cursor.key());
  }
  put(numbered_key(3));
  EXPECT_CODE(transaction.commit(), conflict);
}

}  // namespace
}  // namespace mckv::test
