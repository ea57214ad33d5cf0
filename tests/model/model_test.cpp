// Random operations on a store with a tiny root, each checked against a std::map, with the paper's
// invariants checked after each structural step.
// MCKV_SEEDS=N runs N seeds for each shape, and MCKV_FIRST_SEED says where they start.
#include <gtest/gtest.h>
#include <mckv/db.h>

#include <algorithm>
#include <deque>
#include <map>
#include <numeric>

#include "db/store.h"
#include "db/testing.h"
#include "model/inputs.h"
#include "model/inspector.h"
#include "support/scratch.h"

namespace mckv::test {
namespace {

#ifdef MCKV_SANITIZED
constexpr std::uint64_t usual_seeds = 2;
#else
constexpr std::uint64_t usual_seeds = 6;
#endif

using Map = std::map<std::string, std::string>;

std::optional<std::string> lookup(const Map& map, const std::string& key) {
  const auto found = map.find(key);
  return found == map.end() ? std::nullopt : std::optional(found->second);
}

void expect_result(const Result<std::string>& got, const std::optional<std::string>& expected) {
  ASSERT_TRUE(has_code(got, expected ? Code::ok : Code::not_found));
  if (expected) {
    ASSERT_TRUE(*got == *expected) << got->substr(0, 20) << " for " << expected->substr(0, 20);
  }
}

/// A cursor beside the keys that it should walk.
class Walk {
 public:
  Walk(const Reader& reader, const Map& map, const Range& range) : cursor_(reader.cursor(range)) {
    for (const auto& entry : map) {
      if (range.contains(entry.first)) entries_.push_back(entry);
    }
  }

  void move(Inputs& inputs) {
    const std::string key = inputs.key();
    const auto rank = [&](auto before) {
      return static_cast<std::size_t>(std::ranges::count_if(entries_, before, &Entry::first));
    };
    const std::size_t choice = inputs.below(at_ < entries_.size() ? 24 : 4);
    if (choice == 0) {
      first();
    } else if (choice == 1) {
      last();
    } else if (choice == 2) {
      cursor_.seek(key);
      arrive(rank([&](const std::string& other) { return other < key; }));
    } else if (choice == 3) {
      cursor_.seek_for_prev(key);
      arrive(rank([&](const std::string& other) { return other <= key; }) - 1);
    } else {
      step(choice < 14);
    }
  }

  void both_ways() {
    for (first(); at_ < entries_.size() && !testing::Test::HasFailure();) step(true);
    for (last(); at_ < entries_.size() && !testing::Test::HasFailure();) step(false);
  }

 private:
  using Entry = std::pair<std::string, std::string>;

  void first() {
    cursor_.seek_first();
    arrive(0);
  }
  void last() {
    cursor_.seek_last();
    arrive(entries_.size() - 1);
  }
  void step(bool forward) {
    forward ? cursor_.next() : cursor_.prev();
    arrive(forward ? at_ + 1 : at_ - 1);
  }
  void arrive(std::size_t at) {
    at_ = at;
    ASSERT_OK(cursor_.status());
    ASSERT_EQ(cursor_.valid(), at < entries_.size());
    if (!cursor_.valid()) return;
    ASSERT_EQ(cursor_.key(), entries_[at].first);
    ASSERT_TRUE(cursor_.value() == entries_[at].second);
  }

  Cursor cursor_;
  std::vector<Entry> entries_;
  std::size_t at_ = SIZE_MAX;
};

class Session {
 public:
  Session(Shape shape, std::uint64_t seed) : inputs_(seed), shape_(shape) { open(); }

  void run(std::size_t operations) {
    using Operation = void (Session::*)();
    static const std::vector<std::pair<std::size_t, Operation>> mix = {
        {300, &Session::put},  {100, &Session::erase},   {6, &Session::erase_range},
        {40, &Session::batch}, {30, &Session::exchange}, {40, &Session::transact},
        {200, &Session::read}, {40, &Session::walk},     {10, &Session::snapshot},
        {100, &Session::work}, {3, &Session::flush},     {1, &Session::compact},
        {2, &Session::reopen}, {1, &Session::backup}};
    const std::size_t total =
        std::transform_reduce(mix.begin(), mix.end(), std::size_t{0}, std::plus(),
                              [](auto entry) { return entry.first; });
    for (std::size_t i = 0; i < operations && !testing::Test::HasFailure(); ++i) {
      auto chosen = mix.begin();
      for (std::size_t at = inputs_.below(total); at >= chosen->first; ++chosen)
        at -= chosen->first;
      (this->*chosen->second)();
      inspector_.upserts_returned();
    }
    reopen();
    EXPECT_GT(inspector_.checks(), operations / 100);
  }

 private:
  struct Held {
    Snapshot snapshot;
    Map map;
  };

  struct Pending {
    Transaction transaction;
    Map map;
    std::map<std::string, std::optional<std::string>> writes{};
    std::vector<std::string> reads{};
    std::vector<Range> written_since{};
  };

  void open() {
    const Options options{.sync_writes = inputs_.one_in(4),
                          .medium = inputs_.one_in(3) ? Medium::file : Medium::pmem,
                          .shape = shape_};
    const detail::Tuning tuning{
        .workers = inputs_.one_in(3) ? detail::Workers::tbb : detail::Workers::none,
        .root_bytes = std::size_t{256} << inputs_.below(6),
        .max_edges = 3 + inputs_.below(4),
        .max_tiers = 1 + inputs_.below(5),
        .after_step = [this] { inspector_.check(); }};
    db_.emplace(detail::open_tuned(scratch_ / "store", options, tuning).value());
    inspector_.watch(&detail::store_of(*db_).graph());
  }

  void note(const std::string& key, const std::optional<std::string>& value) {
    note_range({key, key + '\0'}, value);
    if (value) map_[key] = *value;
  }
  void note_erased(const Range& range) { note_range(range, std::nullopt); }
  void note_range(const Range& range, const std::optional<std::string>& value) {
    inspector_.will_upsert(range, value);
    for (auto at = map_.lower_bound(range.begin.value_or(""));
         at != map_.end() && range.contains(at->first);) {
      at = map_.erase(at);
    }
    if (pending_) pending_->written_since.push_back(range);
  }

  void put() {
    const std::string key = inputs_.key();
    const std::string value = inputs_.value();
    note(key, value);
    ASSERT_OK(db_->put(key, value));
  }

  void erase() {
    const std::string key = inputs_.key();
    note(key, std::nullopt);
    ASSERT_OK(db_->erase(key));
  }

  void erase_range() {
    const Range range = inputs_.range();
    note_erased(range);
    ASSERT_OK(db_->erase_range(range));
  }

  void batch() {
    Batch batch;
    for (std::size_t left = inputs_.below(inputs_.one_in(10) ? 200 : 8); left != 0; --left) {
      const std::string key = inputs_.key();
      if (inputs_.one_in(100)) {
        const Range range = inputs_.range();
        batch.erase_range(range);
        note_erased(range);
      } else if (inputs_.one_in(4)) {
        batch.erase(key);
        note(key, std::nullopt);
      } else {
        note(key, inputs_.value());
        batch.put(key, map_[key]);
      }
    }
    ASSERT_OK(db_->write(batch));
  }

  std::optional<std::string> value_or_none() {
    return inputs_.one_in(4) ? std::nullopt : std::optional(inputs_.value());
  }

  void exchange() {
    const std::string key = inputs_.key();
    const auto expected = inputs_.one_in(3) ? value_or_none() : lookup(map_, key);
    const auto desired = value_or_none();
    const bool matches = expected == lookup(map_, key);
    if (matches) note(key, desired);
    ASSERT_TRUE(has_code(db_->compare_exchange(key, expected, desired),
                         matches ? Code::ok : Code::conflict));
  }

  /// One step of a transaction that other operations interleave with.
  void transact() {
    if (!pending_) pending_.emplace(Pending{db_->begin(), map_});
    Pending& pending = *pending_;
    const std::string key = inputs_.key();
    if (inputs_.one_in(5)) return commit();
    if (inputs_.one_in(2)) {
      const auto& value = pending.writes[key] = value_or_none();
      return value ? pending.transaction.put(key, *value) : pending.transaction.erase(key);
    }
    const bool own = pending.writes.contains(key);
    if (!own) pending.reads.push_back(key);
    expect_result(pending.transaction.get(key),
                  own ? pending.writes[key] : lookup(pending.map, key));
  }

  void commit() {
    Pending pending = *std::exchange(pending_, std::nullopt);
    const bool conflicts = std::ranges::any_of(pending.reads, [&](const std::string& key) {
      return std::ranges::any_of(pending.written_since,
                                 [&](const Range& range) { return range.contains(key); });
    });
    for (const auto& [key, value] : pending.writes) {
      if (!conflicts) note(key, value);
    }
    ASSERT_TRUE(has_code(pending.transaction.commit(), conflicts ? Code::conflict : Code::ok));
  }

  /// The present, or one of the snapshots.
  std::pair<const Reader&, const Map&> some_instant() {
    if (held_.empty() || inputs_.one_in(2)) return {*db_, map_};
    const Held& held = held_[inputs_.below(held_.size())];
    return {held.snapshot, held.map};
  }

  void read() {
    const auto [reader, map] = some_instant();
    const std::string key = inputs_.key();
    expect_result(reader.get(key), lookup(map, key));
    if (!inputs_.one_in(8)) return;
    std::string viewed;
    const Status status = reader.view(key, [&](std::string_view value) { viewed = value; });
    expect_result(status.ok() ? Result(viewed) : Result<std::string>(status), lookup(map, key));

    std::vector<std::string> keys(inputs_.below(40));
    std::ranges::generate(keys, [&] { return inputs_.key(); });
    reader.multi_get(std::vector<std::string_view>(keys.begin(), keys.end()), results_);
    ASSERT_EQ(results_.size(), keys.size());
    for (std::size_t i = 0; i < keys.size(); ++i) expect_result(results_[i], lookup(map, keys[i]));
  }

  void walk() {
    if (!walk_ || inputs_.one_in(3)) {
      const auto [reader, map] = some_instant();
      walk_.emplace(reader, map, inputs_.one_in(2) ? Range() : inputs_.range());
    }
    for (std::size_t left = inputs_.below(30); left != 0; --left) walk_->move(inputs_);
    if (inputs_.one_in(3)) walk_.reset();
  }

  void snapshot() {
    if (inputs_.below(4) >= held_.size()) return held_.push_back({db_->snapshot(), map_});
    const auto held = held_.begin() + static_cast<std::ptrdiff_t>(inputs_.below(held_.size()));
    Walk(held->snapshot, held->map, {}).both_ways();
    held_.erase(held);
  }

  void work() { detail::run_one_job(*db_); }
  void flush() { ASSERT_OK(db_->flush()); }
  void compact() { ASSERT_OK(db_->compact()); }

  void expect_stored(const std::filesystem::path& directory) {
    const auto db = Db::open(directory, {.read_only = true});
    ASSERT_OK(db);
    Walk(*db, map_, {}).both_ways();
  }

  void reopen() {
    held_.clear();
    walk_.reset();
    pending_.reset();
    ASSERT_OK(db_->close());
    inspector_.watch(nullptr);
    expect_stored(scratch_ / "store");
    open();
  }

  void backup() {
    ASSERT_OK(db_->backup(scratch_ / "backup"));
    expect_stored(scratch_ / "backup");
    std::filesystem::remove_all(scratch_ / "backup");
  }

  Scratch scratch_;
  Inputs inputs_;
  Inspector inspector_{inputs_.all_keys()};
  Shape shape_;
  Map map_;
  std::optional<Db> db_;
  std::deque<Held> held_;
  std::optional<Walk> walk_;
  std::optional<Pending> pending_;
  std::vector<Result<std::string>> results_;  // Each multi_get reuses what the last one left.
};

class Model : public testing::TestWithParam<Shape> {};

TEST_P(Model, TheStoreBehavesAsAnOrderedMap) {
  const std::uint64_t first = number_from_environment("MCKV_FIRST_SEED", 1);
  for (std::uint64_t seed = first;
       seed < first + number_from_environment("MCKV_SEEDS", usual_seeds) && !HasFailure(); ++seed) {
    SCOPED_TRACE("seed " + std::to_string(seed));
    Session(GetParam(), seed).run(3000);
  }
}

INSTANTIATE_TEST_SUITE_P(Shapes, Model, every_shape(), shape_name);

}  // namespace
}  // namespace mckv::test
