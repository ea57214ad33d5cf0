// A transaction against a map of what it should see, and a list of what it has really read. The
// list says exactly whether it must conflict, whatever compaction has done meanwhile.
#include <map>

#include "db/testing.h"
#include "model/inputs.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class TransactionTrial {
 public:
  TransactionTrial(Db& db, std::uint64_t seed) : db_(db), inputs_(seed) {
    for (const char* name : {"", "next"}) spaces_.push_back({*db.keyspace(name)});
  }

  /// Runs one transaction, and returns whether it committed.
  bool run() {
    for (int i = 0; i < 8; ++i) write_outside();
    for (Space& space : spaces_) {
      space.seen = space.stored;
      space.read.clear();
      space.own.clear();
      space.foreign.clear();
    }
    Transaction transaction = db_.begin();
    std::array<std::optional<Walk>, 2> walks;
    for (std::size_t left = inputs_.below(60); left > 0 && !testing::Test::HasFailure(); --left) {
      std::optional<Walk>& walk = walks[inputs_.below(walks.size())];
      if (inputs_.one_in(4)) {
        write_inside(transaction);
      } else if (inputs_.one_in(12)) {
        write_outside();
      } else if (inputs_.one_in(12)) {
        get(transaction);
      } else if (!walk || inputs_.one_in(15)) {
        Space& space = any_space();
        const Range range = inputs_.one_in(2) ? Range() : inputs_.range();
        walk = Walk{transaction.cursor(space.keyspace, range), &space, range};
      } else {
        move(*walk);
      }
      if (walk) expect_position(*walk);
    }
    return commit(transaction);
  }

 private:
  using Map = std::map<std::string, std::string>;
  /// A put, or with no value an erase.
  struct Change {
    Range keys;
    std::optional<std::string> value{};
  };
  struct Space {
    Keyspace keyspace;
    Map stored{};
    Map seen{};  // By the transaction.
    std::vector<Range> read{};
    std::vector<Change> own{};
    std::vector<Range> foreign{};  // Written by others since it began.
  };
  struct Walk {
    Cursor cursor;
    Space* space;
    Range range;
    std::optional<std::pair<std::string, std::string>> at{};
  };

  static Range only(const std::string& key) { return {key, key + '\0'}; }
  static void apply(const Change& change, Map& map) {
    std::erase_if(map, [&](const auto& entry) { return change.keys.contains(entry.first); });
    if (change.value) map[*change.keys.begin] = *change.value;
  }
  Space& any_space() { return spaces_[inputs_.below(spaces_.size())]; }

  /// For a batch or a transaction.
  Change write_to(auto& writer, const Keyspace& keyspace) {
    if (inputs_.one_in(10)) {
      const Range range = inputs_.range();
      writer.erase_range(keyspace, range);
      return {range};
    }
    const std::string key = inputs_.key();
    const std::string value = inputs_.value();
    const Time now = std::chrono::system_clock::now();
    if (inputs_.one_in(4)) {
      inputs_.one_in(2) ? writer.erase(keyspace, key)
                        : writer.put(keyspace, key, value, now - std::chrono::days(1));
      return {only(key)};
    }
    inputs_.one_in(4) ? writer.put(keyspace, key, value, now + std::chrono::days(1))
                      : writer.put(keyspace, key, value);
    return {only(key), value};
  }

  void write_inside(Transaction& transaction) {
    Space& space = any_space();
    apply(space.own.emplace_back(write_to(transaction, space.keyspace)), space.seen);
  }

  void write_outside() {
    Space& space = any_space();
    Batch batch;
    const Change change = write_to(batch, space.keyspace);
    EXPECT_OK(db_.write(batch));
    apply(change, space.stored);
    space.foreign.push_back(change.keys);
    if (inputs_.one_in(3)) detail::run_one_job(db_);
  }

  void get(Transaction& transaction) {
    Space& space = any_space();
    const std::string key = inputs_.key();
    const Result<std::string> found = transaction.get(space.keyspace, key);
    ASSERT_TRUE(has_code(found, space.seen.contains(key) ? Code::ok : Code::not_found));
    EXPECT_TRUE(!found.ok() || *found == space.seen[key]);
    if (std::ranges::none_of(space.own, [&](const Change& own) { return own.keys.contains(key); }))
      space.read.push_back(only(key));
  }

  void move(Walk& walk) {
    const bool forward = inputs_.one_in(2);
    if (walk.at && !inputs_.one_in(8)) {
      for (std::size_t steps = 1 + inputs_.below(3); steps > 0 && walk.at; --steps) {
        expect_position(walk);
        forward ? walk.cursor.next() : walk.cursor.prev();
        const std::string key = walk.at->first;
        land(walk, forward ? Range::from(key + '\0') : Range::before(key), forward);
      }
    } else if (inputs_.one_in(3)) {
      forward ? walk.cursor.seek_first() : walk.cursor.seek_last();
      land(walk, {}, forward);
    } else {
      const std::string key = inputs_.key();
      forward ? walk.cursor.seek(key) : walk.cursor.seek_for_prev(key);
      land(walk, forward ? Range::from(key) : Range::before(key + '\0'), forward);
    }
  }

  /// On the first or the last key of `ahead`, having read all of it up to there.
  static void land(Walk& walk, const Range& ahead, bool forward) {
    Range read = ahead.intersect(walk.range);
    walk.at.reset();
    for (const auto& entry : walk.space->seen) {
      if (read.contains(entry.first) && !(forward && walk.at)) walk.at = entry;
    }
    if (walk.at && forward) read.end = walk.at->first + '\0';
    if (walk.at && !forward) read.begin = walk.at->first;
    walk.space->read.push_back(read);
  }

  static void expect_position(const Walk& walk) {
    ASSERT_OK(walk.cursor.status());
    ASSERT_EQ(walk.cursor.valid(), walk.at.has_value());
    if (!walk.at) return;
    ASSERT_EQ(walk.cursor.key(), walk.at->first);
    ASSERT_TRUE(walk.cursor.value() == walk.at->second);
  }

  bool commit(Transaction& transaction) {
    if (inputs_.one_in(4)) {
      EXPECT_OK(inputs_.one_in(3) ? db_.compact() : db_.flush());
    }
    bool conflicts = false;
    for (const Space& space : spaces_) {
      for (const Range& read : space.read) {
        for (const Range& written : space.foreign) conflicts |= !read.intersect(written).empty();
      }
    }
    EXPECT_TRUE(has_code(transaction.commit(), conflicts ? Code::conflict : Code::ok))
        << (conflicts ? "a phantom was missed" : "nothing that was read has been written");
    for (Space& space : spaces_) {
      for (const Change& change : space.own) {
        if (!conflicts) apply(change, space.stored);
      }
      EXPECT_TRUE(everything_in(space.keyspace) == space.stored);
    }
    return !conflicts;
  }

  Db& db_;
  Inputs inputs_;
  std::vector<Space> spaces_;
};

class TransactionModel : public testing::TestWithParam<Shape> {};

TEST_P(TransactionModel, ItSeesItsOwnWritesAndConflictsJustWhereItHasRead) {
  constexpr int rounds = 100;
  const std::uint64_t seeds = number_from_environment("MCKV_SEEDS", 4);
  std::uint64_t commits = 0;
  for (std::uint64_t seed = 0; seed < seeds; ++seed) {
    const Scratch scratch;
    Db db = *detail::open_tuned(scratch.path(), {.shape = GetParam()},
                                {.workers = detail::Workers::none,
                                 .root_bytes = std::size_t{512} << (seed % 4),
                                 .max_edges = 3,
                                 .max_tiers = 2});
    TransactionTrial trial(db, 3 * seed + static_cast<std::uint64_t>(GetParam()));
    for (int round = 0; round < rounds; ++round) {
      commits += trial.run() ? 1 : 0;
      ASSERT_FALSE(HasFailure()) << "seed " << seed << ", round " << round;
    }
  }
  EXPECT_GT(commits, seeds * rounds / 5);
  EXPECT_LT(commits, seeds * rounds * 9 / 10);
}

INSTANTIATE_TEST_SUITE_P(Shapes, TransactionModel, every_shape(), shape_name);

}  // namespace
}  // namespace mckv::test
