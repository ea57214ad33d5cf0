// Random operations on a store with a tiny root, each checked against std::maps, with the paper's
// invariants checked after each structural step.
// MCKV_SEEDS=N runs N seeds for each shape, and MCKV_FIRST_SEED says where they start.
#include <gtest/gtest.h>
#include <mckv/db.h>
#include <mckv/recovery.h>

#include <algorithm>
#include <deque>
#include <map>
#include <numeric>

#include "db/store.h"
#include "db/testing.h"
#include "model/inputs.h"
#include "model/inspector.h"
#include "support/clock.h"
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

/// What a keyspace holds at one instant.
struct Contents {
  Map map;
  std::map<std::string, Time> expiries;  ///< Of those keys that have one.

  [[nodiscard]] Time expires(const std::string& key) const {
    return expiries.contains(key) ? expiries.at(key) : Time::max();
  }
};

/// A put, or with no value an erase.
struct Change {
  std::optional<std::string> value{};
  Time expires = Time::max();
};

class Session {
 public:
  /// With an even seed it uses named keyspaces and expiry too. With two in three, compression.
  Session(Shape shape, std::uint64_t seed)
      : inputs_(seed), shape_(shape), plain_(seed % 2 != 0), compresses_(seed % 3 != 1) {
    open();
  }

  void run(std::size_t operations) {
    using Operation = void (Session::*)();
    static const std::vector<std::pair<std::size_t, Operation>> mix = {
        {300, &Session::put},
        {100, &Session::erase},
        {6, &Session::erase_range},
        {40, &Session::batch},
        {30, &Session::exchange},
        {40, &Session::transact},
        {200, &Session::read},
        {40, &Session::walk},
        {10, &Session::snapshot},
        {100, &Session::work},
        {3, &Session::flush},
        {2, &Session::compact},
        {2, &Session::reopen},
        {1, &Session::backup},
        {30, &Session::update},
        {3, &Session::drop},
        {15, &Session::pass_time},
        {2, &Session::set_clock_back},
        {6, &Session::switch_compression}};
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
  struct Space : Contents {
    Keyspace handle;
    Compression compression = Compression::none;
  };

  struct Held {
    Snapshot snapshot;
    Contents contents;
  };

  struct Pending {
    Transaction transaction;
    Space* space;
    Map map;
    std::map<std::string, Change> writes{};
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
        .stint_bytes = std::size_t{64} << inputs_.below(8),
        .least_trained_bytes = std::size_t{4096} << inputs_.below(3),
        .after_step = [this] { inspector_.check(); }};
    db_.emplace(detail::open_tuned(scratch_ / "store", options, tuning).value());
    inspector_.watch(&detail::store_of(*db_).graph());
    for (auto& [name, space] : spaces_) space.handle = db_->find_keyspace(name).value();
  }

  /// It is made if it is not there.
  Space& some_space() {
    const std::string name = plain_ || inputs_.one_in(2) ? "" : std::to_string(inputs_.below(3));
    if (!spaces_.contains(name)) {
      if (!name.empty()) inspector_.will_upsert_elsewhere(3);
      spaces_.emplace(name, Space{{}, db_->keyspace(name).value()});
    }
    return spaces_.at(name);
  }
  static bool is_default(const Space& space) { return space.handle.name().empty(); }
  /// Calls `write` with the store for the default keyspace, and otherwise with the handle.
  Status through(Space& space, const auto& write) {
    return is_default(space) ? write(*db_) : write(space.handle);
  }

  void drop() {
    Space& space = some_space();
    if (is_default(space)) return;
    const Keyspace handle = space.handle;
    inspector_.will_upsert_elsewhere(space.compression == Compression::none ? 2 : 3);
    ASSERT_OK(db_->drop_keyspace(handle.name()));
    if (pending_ && pending_->space == &space) {
      const Code unwritten = pending_->reads.empty() ? Code::ok : Code::conflict;
      EXPECT_TRUE(has_code(pending_->transaction.commit(),
                           pending_->writes.empty() ? unwritten : Code::closed));
      pending_.reset();
    }
    spaces_.erase(handle.name());
    EXPECT_CODE(handle.put(inputs_.key(), ""), closed);
    EXPECT_CODE(handle.get(inputs_.key()), closed);
  }

  void switch_compression() {
    if (!compresses_) return;
    Space& space = some_space();
    const Compression wanted = inputs_.one_in(3) ? Compression::none : Compression::zstd;
    if (std::exchange(space.compression, wanted) != wanted)
      inspector_.will_upsert_elsewhere(wanted == Compression::none ? 1 : 2);
    ASSERT_OK(through(space, [&](auto& writer) { return writer.set_compression(wanted); }));
  }

  void pass_time() {
    SetClock::set(now_ += std::chrono::seconds(1));
    for (auto& [name, space] : spaces_) {
      std::erase_if(space.expiries, [this, &map = space.map](const auto& expiry) {
        return expiry.second <= now_ && map.erase(expiry.first) != 0;
      });
    }
  }

  /// Once all that has expired has been seen to, this must change nothing.
  void set_clock_back() {
    pending_.reset();
    expect_everything(*db_);
    SetClock::set(now_ = std::max(SetClock::start, now_ - std::chrono::seconds(inputs_.below(30))));
    expect_everything(*db_);
  }

  void note(Space& space, const std::string& key, const Change& change) {
    note_range(space, {key, key + '\0'},
               change.expires == Time::max() ? change.value : std::nullopt);
    if (!change.value || change.expires <= now_) return;
    space.map[key] = *change.value;
    if (change.expires != Time::max()) space.expiries[key] = change.expires;
  }
  void note_erased(Space& space, const Range& range) { note_range(space, range, std::nullopt); }
  void note_range(Space& space, const Range& range, const std::optional<std::string>& lasting) {
    is_default(space) ? inspector_.will_upsert(range, lasting)
                      : inspector_.will_upsert_elsewhere(1);
    for (auto at = space.map.lower_bound(range.begin.value_or(""));
         at != space.map.end() && range.contains(at->first);) {
      space.expiries.erase(at->first);
      at = space.map.erase(at);
    }
    if (pending_ && pending_->space == &space) pending_->written_since.push_back(range);
  }

  Change some_put() {
    Change put{inputs_.value()};
    if (plain_ || !inputs_.one_in(3)) return put;
    put.expires =
        inputs_.one_in(10) ? SetClock::start : now_ + std::chrono::seconds(1 + inputs_.below(12));
    return put;
  }
  Change some_change() { return inputs_.one_in(4) ? Change() : some_put(); }
  /// For a store, a keyspace, a batch or a transaction; the last two may be given a keyspace.
  static auto apply(auto& writer, const std::string& key, const Change& change, const auto&... in) {
    if (!change.value) return writer.erase(in..., key);
    return change.expires == Time::max() ? writer.put(in..., key, *change.value)
                                         : writer.put(in..., key, *change.value, change.expires);
  }

  void write(const Change& change) {
    Space& space = some_space();
    const std::string key = inputs_.key();
    note(space, key, change);
    ASSERT_OK(through(space, [&](auto& writer) { return apply(writer, key, change); }));
  }
  void put() { write(some_put()); }
  void erase() { write({}); }

  void erase_range() {
    Space& space = some_space();
    const Range range = inputs_.range();
    note_erased(space, range);
    ASSERT_OK(through(space, [&](auto& writer) { return writer.erase_range(range); }));
  }

  void batch() {
    const std::array spaces = {&some_space(), &some_space()};
    Batch batch;
    for (std::size_t left = inputs_.below(inputs_.one_in(10) ? 200 : 8); left != 0; --left) {
      Space& space = *spaces[inputs_.below(spaces.size())];
      if (inputs_.one_in(100)) {
        const Range range = inputs_.range();
        is_default(space) ? batch.erase_range(range) : batch.erase_range(space.handle, range);
        note_erased(space, range);
        continue;
      }
      const std::string key = inputs_.key();
      const Change change = some_change();
      is_default(space) ? apply(batch, key, change) : apply(batch, key, change, space.handle);
      note(space, key, change);
    }
    ASSERT_OK(db_->write(batch));
  }

  void exchange() {
    Space& space = some_space();
    const std::string key = inputs_.key();
    const auto expected = inputs_.one_in(3) ? some_change().value : lookup(space.map, key);
    const auto desired = some_change().value;
    const bool matches = expected == lookup(space.map, key);
    if (matches) note(space, key, {desired});
    const auto call = [&](auto& writer) { return writer.compare_exchange(key, expected, desired); };
    ASSERT_TRUE(has_code(through(space, call), matches ? Code::ok : Code::conflict));
  }

  void update() {
    Space& space = some_space();
    const std::string key = inputs_.key();
    const auto before = lookup(space.map, key);
    const auto after = some_change().value;
    note(space, key, {after, space.expires(key)});
    const auto change = [&](std::optional<std::string_view> found) {
      EXPECT_TRUE(found == before);
      return std::optional(after);
    };
    ASSERT_OK(through(space, [&](auto& writer) { return writer.update(key, change); }));
  }

  /// One step of a transaction in one keyspace, which other operations interleave with.
  void transact() {
    if (!pending_) {
      Space& space = some_space();
      pending_.emplace(Pending{db_->begin(), &space, space.map});
    }
    Pending& pending = *pending_;
    const Keyspace& handle = pending.space->handle;
    const std::string key = inputs_.key();
    if (inputs_.one_in(5)) return commit();
    if (inputs_.one_in(2)) {
      const Change& change = pending.writes[key] = some_change();
      return plain_ ? apply(pending.transaction, key, change)
                    : apply(pending.transaction, key, change, handle);
    }
    std::optional<std::string> expected = lookup(pending.map, key);
    if (const auto own = pending.writes.find(key); own != pending.writes.end()) {
      expected = own->second.expires > SetClock::start ? own->second.value : std::nullopt;
    } else {
      pending.reads.push_back(key);
    }
    expect_result(plain_ ? pending.transaction.get(key) : pending.transaction.get(handle, key),
                  expected);
  }

  void commit() {
    Pending pending = *std::exchange(pending_, std::nullopt);
    const bool conflicts = std::ranges::any_of(pending.reads, [&](const std::string& key) {
      return std::ranges::any_of(pending.written_since,
                                 [&](const Range& range) { return range.contains(key); });
    });
    for (const auto& [key, change] : pending.writes) {
      if (!conflicts) note(*pending.space, key, change);
    }
    ASSERT_TRUE(has_code(pending.transaction.commit(), conflicts ? Code::conflict : Code::ok));
  }

  /// The present, or one of the snapshots.
  std::pair<const Reader&, const Contents&> some_instant() {
    if (held_.empty() || inputs_.one_in(2)) {
      const Space& space = some_space();
      if (is_default(space)) return {*db_, space};
      return {space.handle, space};
    }
    const Held& held = held_[inputs_.below(held_.size())];
    return {held.snapshot, held.contents};
  }

  static void expect_expiry(const Reader& reader, const Contents& contents,
                            const std::string& key) {
    const Result<std::optional<Time>> got = reader.expiry(key);
    ASSERT_TRUE(has_code(got, contents.map.contains(key) ? Code::ok : Code::not_found));
    ASSERT_TRUE(!got.ok() || got->value_or(Time::max()) == contents.expires(key));
  }

  void read() {
    const auto [reader, contents] = some_instant();
    const Map& map = contents.map;
    const std::string key = inputs_.key();
    expect_result(reader.get(key), lookup(map, key));
    expect_expiry(reader, contents, key);
    if (!inputs_.one_in(8)) return;
    std::string viewed;
    const Status status = reader.view(key, [&, &same = reader](std::string_view value) {
      std::ignore = same.get(inputs_.key());  // The view must outlast this.
      viewed = value;
    });
    expect_result(status.ok() ? Result(viewed) : Result<std::string>(status), lookup(map, key));

    std::vector<std::string> keys(inputs_.below(40));
    std::ranges::generate(keys, [&] { return inputs_.key(); });
    reader.multi_get(std::vector<std::string_view>(keys.begin(), keys.end()), results_);
    ASSERT_EQ(results_.size(), keys.size());
    for (std::size_t i = 0; i < keys.size(); ++i) expect_result(results_[i], lookup(map, keys[i]));
  }

  void walk() {
    if (!walk_ || inputs_.one_in(3)) {
      const auto [reader, contents] = some_instant();
      walk_.emplace(reader, contents.map, inputs_.one_in(2) ? Range() : inputs_.range());
    }
    for (std::size_t left = inputs_.below(30); left != 0; --left) walk_->move(inputs_);
    if (inputs_.one_in(3)) walk_.reset();
  }

  void snapshot() {
    if (inputs_.below(4) >= held_.size()) {
      const Space& space = some_space();
      return held_.push_back({db_->snapshot().in(space.handle), space});
    }
    const auto held = held_.begin() + static_cast<std::ptrdiff_t>(inputs_.below(held_.size()));
    Walk(held->snapshot, held->contents.map, {}).both_ways();
    held_.erase(held);
  }

  void work() {
    if (inputs_.one_in(4)) detail::beat(*db_);
    inputs_.one_in(2) ? detail::run_one_job(*db_) : detail::run_one_stint(*db_);
  }
  void flush() { ASSERT_OK(db_->flush()); }
  void compact() {
    ASSERT_OK(inputs_.one_in(2) ? db_->compact()
                                : some_space().handle.compact_range(inputs_.range()));
  }

  void expect_everything(const Db& db) {
    std::vector<std::string> names;
    for (const auto& [name, space] : spaces_) {
      if (!name.empty()) names.push_back(name);
      const Result<Keyspace> keyspace = db.find_keyspace(name);
      ASSERT_OK(keyspace);
      EXPECT_EQ(keyspace->compression().value(), space.compression);
      Walk(*keyspace, space.map, {}).both_ways();
      for (const auto& expiry : space.expiries) expect_expiry(*keyspace, space, expiry.first);
    }
    EXPECT_EQ(db.keyspaces().value(), names);
  }

  void expect_stored(const std::filesystem::path& directory) {
    const auto db = Db::open(directory, {.read_only = true});
    ASSERT_OK(db);
    expect_everything(*db);
  }

  void reopen() {
    held_.clear();
    walk_.reset();
    pending_.reset();
    ASSERT_OK(db_->close());
    inspector_.watch(nullptr);
    expect_stored(scratch_ / "store");
    if (!plain_ || compresses_) {
      ASSERT_TRUE(check(scratch_ / "store").value().ok());
    }
    open();
  }

  void backup() {
    ASSERT_OK(db_->backup(scratch_ / "backup"));
    expect_stored(scratch_ / "backup");
    std::filesystem::remove_all(scratch_ / "backup");
  }

  SetClock clock_;
  Time now_ = SetClock::start;
  Scratch scratch_;
  Inputs inputs_;
  Inspector inspector_{inputs_.all_keys()};
  Shape shape_;
  bool plain_;
  bool compresses_;
  std::map<std::string, Space> spaces_;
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
