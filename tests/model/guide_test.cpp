// Cursors through guides must give what the tiers would, with every feature and in every shape.
#include <mckv/recovery.h>

#include <random>

#include "db/store.h"
#include "db/testing.h"
#include "support/clock.h"
#include "support/data.h"

namespace mckv::test {
namespace {

using Rows = std::map<std::string, std::string>;

class Guides : public testing::TestWithParam<Shape> {
 protected:
  struct Past {
    Snapshot snapshot;
    Rows rows;
  };

  Db open() {
    return *detail::open_tuned(
        scratch_.path(), {.shape = GetParam()},
        {.workers = detail::Workers::none, .root_bytes = 32 * kibibyte, .max_edges = 4});
  }

  /// Short heads tell some of these apart, and others only a long way in.
  std::string some_key() {
    const std::uint64_t number = random_() % 3000;
    if (number % 100 == 0) return "long/" + std::string(number, 'k');
    if (number % 3 == 0) return scattered_key(number).substr(6, 1 + number % 10);
    return detail::concat("tenants/", number % 7, "/customers/", number % 31, "/invoices/", number);
  }

  void write_some(Db& db, bool settles = true) {
    for (int left = 150; left != 0; --left) {
      const std::string key = some_key();
      const std::uint64_t choice = random_() % 1000;
      if (choice < 4) {
        const Range range{key, key + "9"};
        ASSERT_OK(db.erase_range(range));
        std::erase_if(rows_, [&](const auto& row) { return range.contains(row.first); });
      } else if (choice < 200) {
        ASSERT_OK(choice < 100 ? db.erase(key) : db.put(key, "expired", SetClock::start));
        rows_.erase(key);
      } else {
        const std::string& value = rows_[key] =
            numbered_value(++writes_, choice == 999 ? 70'000 : choice % 90);
        ASSERT_OK(choice < 300 ? db.put(key, value, SetClock::start + std::chrono::hours(1))
                               : db.put(key, value));
        ASSERT_OK(db.keyspace("other")->put(key, "elsewhere"));
      }
    }
    ASSERT_OK(db.flush());
    while (settles && detail::run_one_job(db)) {
    }
  }

  void expect_walks(const Reader& reader, const Rows& rows) {
    for (int left = 60; left != 0; --left) {
      Cursor cursor = reader.cursor();
      const std::string key = some_key().substr(0, left % 4 == 0 ? random_() % 30 : SIZE_MAX);
      auto row = rows.lower_bound(key);
      const auto go_back = [&] { row = row == rows.begin() ? rows.end() : std::prev(row); };
      if (left % 2 == 0) {
        cursor.seek(key);
      } else {
        cursor.seek_for_prev(key);
        if (row == rows.end() || row->first != key) go_back();
      }
      bool forward = left % 2 == 0;
      for (std::uint64_t steps = random_() % 80; row != rows.end(); --steps) {
        ASSERT_OK(cursor.status());
        ASSERT_EQ(cursor.key(), row->first);
        ASSERT_TRUE(cursor.value() == row->second) << row->first;
        if (steps == 0) break;
        forward ^= random_() % 30 == 0;
        forward ? cursor.next() : cursor.prev();
        forward ? void(++row) : go_back();
      }
      ASSERT_EQ(cursor.valid(), row != rows.end());
    }
  }

  /// The most that share one guide.
  static std::size_t guided_tiers(const Db& db) {
    std::size_t most = 0;
    detail::store_of(db).graph().for_each_stored([&](const auto&, const detail::NodeState& state) {
      for (const detail::Buffer& buffer : state.buffers)
        for (const auto& guided : buffer.guides)
          most = std::max(most, guided.guide->tiers().size());
    });
    return most;
  }

  /// The most that one buffer has.
  static std::size_t guides_together(const Db& db) {
    std::size_t most = 0;
    detail::store_of(db).graph().for_each_stored([&](const auto&, const detail::NodeState& state) {
      for (const detail::Buffer& buffer : state.buffers)
        most = std::max(most, buffer.guides.size());
    });
    return most;
  }

  SetClock clock_;
  Scratch scratch_;
  std::mt19937_64 random_{number_from_environment("MCKV_SEED", 1)};
  Rows rows_;
  std::uint64_t writes_ = 0;
};

TEST_P(Guides, GiveWhatTheTiersHoldToEveryKindOfReader) {
  Db db = open();
  const Db follower = *Db::follow(scratch_.path());
  std::deque<Past> past;
  std::size_t guided_rounds = 0;
  for (int round = 0; round < 60; ++round) {
    ASSERT_NO_FATAL_FAILURE(write_some(db));
    guided_rounds += guided_tiers(db) > 1 ? 1U : 0U;
    ASSERT_NO_FATAL_FAILURE(expect_walks(db, rows_));
    ASSERT_NO_FATAL_FAILURE(expect_walks(follower, rows_));
    for (const Past& old : past) ASSERT_NO_FATAL_FAILURE(expect_walks(old.snapshot, old.rows));
    if (round % 2 == 0) past.push_back({db.snapshot(), rows_});
    if (past.size() > 3) past.pop_front();
  }
  EXPECT_GT(guided_rounds, 10U);
  EXPECT_TRUE(everything_in(db) == rows_);
}

TEST_P(Guides, AreStoredAndVerified) {
  Db db = open();
  for (int round = 0; round < 10 || guided_tiers(db) < 2; ++round) {
    ASSERT_LT(round, 100);
    ASSERT_NO_FATAL_FAILURE(write_some(db));
  }
  ASSERT_OK(db.close());
  EXPECT_TRUE(check(scratch_.path())->ok());
  db = *Db::open(scratch_.path(), {.read_only = true});
  EXPECT_GE(guided_tiers(db), 2U);
  expect_walks(db, rows_);
}

TEST_P(Guides, ServeSideBySideWhileCursorsAreWaiting) {
  Db db = open();
  const Db follower = *Db::follow(scratch_.path());
  int times = 0;
  for (int round = 0; times < 3; ++round) {
    ASSERT_LT(round, 200);
    ASSERT_NO_FATAL_FAILURE(write_some(db, false));
    if (round % 4 != 0) continue;
    for (detail::store_of(db).graph().unguided_cost() = mebibyte; detail::run_one_job(db);) {
      if (guides_together(db) < 2) continue;
      ++times;
      ASSERT_NO_FATAL_FAILURE(expect_walks(db, rows_));
      ASSERT_NO_FATAL_FAILURE(expect_walks(follower, rows_));
    }
  }
  ASSERT_OK(db.close());
  EXPECT_TRUE(check(scratch_.path())->ok());
}

INSTANTIATE_TEST_SUITE_P(Shapes, Guides, every_shape(), shape_name);

}  // namespace
}  // namespace mckv::test
