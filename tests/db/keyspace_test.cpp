#include <set>

#include "db/testing.h"
#include "record/keyspace_layout.h"
#include "support/data.h"

namespace mckv::test {
namespace {

class Keyspaces : public testing::Test {
 protected:
  using Names = std::vector<std::string>;
  using Contents = std::map<std::string, std::string>;

  void reopen(const Options& options = {}) {
    ASSERT_OK(db_.close());
    db_ = *Db::open(scratch_ / "store", options);
  }
  static void fill(const Keyspace& keyspace, std::uint64_t keys, std::size_t value_bytes = 100) {
    for (std::uint64_t i = 0; i < keys; ++i)
      ASSERT_OK(keyspace.put(numbered_key(i * 7919 % keys), numbered_value(i, value_bytes)));
  }

  Scratch scratch_;
  Db db_ = *Db::open(scratch_ / "store", {.root_bytes = min_root_bytes});
};

TEST(Prefixes, SortAsTheirNumbersAndNoneStartsAnother) {
  using detail::Prefix;
  for (const std::uint64_t first : {0UL, 0xff00UL, 0xffff00UL, 0xffffffffff00UL}) {
    for (std::uint64_t number = first; number < first + 600; number += 2) {
      const Prefix prefix(number);
      ASSERT_EQ(prefix.number(), number);
      ASSERT_TRUE(prefix.is_keyspace());
      ASSERT_EQ(prefix.end(), Prefix(number + 1));
      ASSERT_LT(std::string(prefix.bytes()) + std::string(9, '\xff'), prefix.end().bytes());
      ASSERT_LT(prefix.end().bytes(), prefix.next().bytes());
      ASSERT_EQ(Prefix::of(std::string(prefix.bytes()) + "key"), prefix);
    }
  }
}

TEST_F(Keyspaces, HoldAnyKeysApartFromEachOther) {
  const std::string longest(max_key_bytes, '\xff');
  const Names keys = {"", {"\0", 1}, "\1", "\1c", "\1na", "\2", "\3", "\xff", longest};
  const Names names = {"", {"\0", 1}, "a", longest};
  for (const std::string& name : names) {
    const Keyspace keyspace = *db_.keyspace(name);
    EXPECT_TRUE(keyspace.name() == name);
    for (const std::string& key : keys) ASSERT_OK(keyspace.put(key, name));
    EXPECT_CODE(keyspace.put(longest + "x", ""), invalid_argument);
    EXPECT_CODE(keyspace.get(longest + "x"), invalid_argument);
  }
  EXPECT_CODE(db_.keyspace(longest + "x"), invalid_argument);
  ASSERT_OK(db_.keyspace("a")->erase_range({"\1", longest}));
  for (const bool in_runs : {false, true}) {
    if (in_runs) {
      ASSERT_OK(db_.compact());
    }
    reopen();
    EXPECT_TRUE(*db_.keyspaces() == Names(names.begin() + 1, names.end()));
    for (const std::string& name : names) {
      Contents expected;
      for (const std::string& key : keys) {
        if (name != "a" || key < "\1" || key == longest) expected[key] = name;
      }
      EXPECT_TRUE(everything_in(*db_.keyspace(name)) == expected);
    }
  }
}

TEST_F(Keyspaces, AreNotMadeInAReadOnlyStoreOrByLookingForThem) {
  ASSERT_OK(db_.keyspace("made")->put("k", "v"));
  EXPECT_CODE(db_.find_keyspace("other"), not_found);
  EXPECT_CODE(db_.drop_keyspace("other"), not_found);
  EXPECT_CODE(db_.drop_keyspace(""), invalid_argument);
  reopen({.read_only = true});
  EXPECT_CODE(db_.keyspace("other"), not_found);
  EXPECT_CODE(db_.drop_keyspace("made"), unsupported);
  EXPECT_CODE(db_.keyspace("made")->put("k", "w"), unsupported);
  EXPECT_EQ(*db_.keyspace("made")->get("k"), "v");
  EXPECT_EQ(*db_.keyspaces(), Names{"made"});
}

TEST_F(Keyspaces, HandlesAreClosedByADropEvenIfTheNameIsUsedAgain) {
  const Keyspace old = *db_.keyspace("a");
  const Keyspace other = *db_.keyspace("b");
  ASSERT_OK(old.put("k", "v"));
  ASSERT_OK(db_.drop_keyspace("a"));
  const Keyspace fresh = *db_.keyspace("a");

  EXPECT_CODE(old.get("k"), closed);
  EXPECT_CODE(old.expiry("k"), closed);
  EXPECT_CODE(old.view("k", [](std::string_view) {}), closed);
  EXPECT_CODE(old.multi_get(std::vector<std::string_view>{"k"}).at(0), closed);
  EXPECT_CODE(old.cursor().status(), closed);
  EXPECT_CODE(old.estimate(), closed);
  EXPECT_CODE(old.put("k", "w"), closed);
  EXPECT_CODE(old.erase("k"), closed);
  EXPECT_CODE(old.erase_range({}), closed);
  EXPECT_CODE(old.compare_exchange("k", std::nullopt, "w"), closed);
  EXPECT_CODE(old.update("k", [](auto) { return "w"; }), closed);
  EXPECT_CODE(old.compact_range({}), closed);
  EXPECT_CODE(db_.snapshot().in(old).get("k"), closed);
  EXPECT_EQ(everything_in(fresh), Contents());
  EXPECT_OK(other.put("k", "v"));

  ASSERT_OK(db_.close());
  EXPECT_CODE(other.get("k"), closed);
  EXPECT_CODE(other.put("k", "v"), closed);
  EXPECT_CODE(db_.keyspace("b"), closed);
  EXPECT_CODE(db_.keyspace(""), closed);
  EXPECT_CODE(db_.keyspaces(), closed);
  EXPECT_CODE(db_.drop_keyspace("b"), closed);
}

TEST_F(Keyspaces, ASnapshotSpansThemAndOutlastsADrop) {
  const Keyspace a = *db_.keyspace("a");
  ASSERT_OK(a.put("k", "in a"));
  ASSERT_OK(db_.put("k", "in the default"));
  const Snapshot in_a = db_.snapshot().in(a);
  Cursor cursor = a.cursor();
  const Keyspace later = *db_.keyspace("later");
  ASSERT_OK(later.put("k", "too late"));
  ASSERT_OK(db_.drop_keyspace("a"));
  ASSERT_OK(db_.compact());

  EXPECT_EQ(everything_in(in_a), (Contents{{"k", "in a"}}));
  EXPECT_EQ(*in_a.in(*db_.keyspace("")).get("k"), "in the default");
  EXPECT_CODE(in_a.in(later).get("k"), not_found);
  cursor.seek_last();
  EXPECT_EQ(cursor.value(), "in a");
}

TEST_F(Keyspaces, ABatchWithOneThatIsDroppedOrForeignAppliesNothing) {
  const Keyspace a = *db_.keyspace("a");
  const Keyspace b = *db_.keyspace("b");
  Batch batch;
  batch.put("k", "v");
  EXPECT_EQ(batch.size_bytes(), 10U);
  batch.put(a, "k", "v");
  Db other = *Db::open(scratch_ / "other");
  const Keyspace foreign = *other.keyspace("a");
  EXPECT_CODE(other.write(batch), invalid_argument);
  EXPECT_CODE(db_.snapshot().in(foreign).get("k"), invalid_argument);
  EXPECT_EQ(everything_in(other), Contents());
  Batch mixed = batch;
  mixed.erase(foreign, "k");
  EXPECT_CODE(mixed.status(), invalid_argument);

  ASSERT_OK(db_.drop_keyspace("b"));
  ASSERT_OK(db_.write(batch));
  EXPECT_EQ(*a.get("k"), "v");
  ASSERT_OK(db_.erase("k"));
  ASSERT_OK(db_.drop_keyspace("a"));
  batch.put(*db_.keyspace("a"), "k", "v");
  EXPECT_CODE(db_.write(batch), closed);
  EXPECT_CODE(db_.get("k"), not_found);
  batch.clear();
  batch.erase(b, "k");
  EXPECT_CODE(db_.write(batch), closed);
}

TEST_F(Keyspaces, TenThousandCostLittleAndStayApart) {
  reopen();
  for (std::uint64_t i = 0; i < 10'000; ++i)
    ASSERT_OK(db_.keyspace(numbered_key(i))->put("k", numbered_key(i)));
  for (std::uint64_t i = 0; i < 300; i += 2) ASSERT_OK(db_.drop_keyspace(numbered_key(i)));
  ASSERT_OK(db_.compact());
  EXPECT_LT(db_.stats().used_bytes, 3 * mebibyte);
  reopen();
  const Names names = *db_.keyspaces();
  ASSERT_EQ(names.size(), 9850U);
  for (const std::string& name : names)
    ASSERT_EQ(everything_in(*db_.keyspace(name)), (Contents{{"k", name}}));
}

TEST_F(Keyspaces, ADropIsOneSmallWriteAndItsSpaceComesBackUnasked) {
  fill(*db_.keyspace("a"), 4000, 1000);
  ASSERT_OK(db_.flush());
  ASSERT_OK(db_.close());
  db_ = *detail::open_tuned(scratch_ / "store", {.root_bytes = min_root_bytes},
                            {.workers = detail::Workers::none});
  ASSERT_GT(db_.stats().used_bytes, 4'000'000U);
  const std::uint64_t before_bytes = db_.stats().written_bytes;
  ASSERT_OK(db_.drop_keyspace("a"));
  EXPECT_LT(db_.stats().written_bytes - before_bytes, 4 * kibibyte);
  reopen({.root_bytes = min_root_bytes});
  EXPECT_TRUE(eventually([&] { return db_.stats().used_bytes < mebibyte; }));
}

TEST_F(Keyspaces, TheGraphSaysWhichOfThemEachEdgeLeadsTo) {
  for (const char* name : {"", "b", "a"}) fill(*db_.keyspace(name), 3000);
  ASSERT_OK(db_.compact());
  const KeyspaceGraph graph = *db_.keyspace_graph();
  EXPECT_EQ(graph.edgesets.at(0).at(0), (KeyspaceRanges{{"", {}}, {"b", {}}, {"a", {}}}));
  std::set<std::string> divided;
  for (std::size_t node = 0; node < graph.nodes.size(); ++node) {
    for (std::size_t edge = 0; edge < graph.nodes[node].edges.size(); ++edge) {
      const KeyspaceRanges& ranges = graph.edgesets.at(node).at(edge);
      const Range& in_default = graph.nodes[node].edges[edge].edgeset;
      const bool has_default = !ranges.empty() && ranges[0].keyspace.empty();
      EXPECT_TRUE(has_default ? in_default == ranges[0].keys : in_default.empty());
      for (const auto& [name, keys] : ranges) {
        if (!keys.begin) continue;
        EXPECT_TRUE(keys.begin->starts_with('0'));
        divided.insert(name);
      }
    }
  }
  EXPECT_EQ(divided, (std::set<std::string>{"", "a", "b"}));
}

TEST_F(Keyspaces, CompactingARangeFreesItsDeadKeysAndRewritesLittleElse) {
  ASSERT_OK(db_.close());
  db_ = *detail::open_tuned(scratch_ / "store", {.root_bytes = min_root_bytes},
                            {.workers = detail::Workers::none});
  const Keyspace a = *db_.keyspace("a");
  fill(a, 2000, 1000);
  fill(*db_.keyspace(""), 2000, 1000);
  ASSERT_OK(db_.compact());
  const Stats before = db_.stats();
  ASSERT_OK(a.erase_range(Range::before(numbered_key(1000))));
  ASSERT_OK(a.compact_range(Range::before(numbered_key(1000))));
  EXPECT_LT(db_.stats().used_bytes, before.used_bytes - 700'000);
  EXPECT_LT(db_.stats().written_bytes, before.written_bytes + 700'000);
  EXPECT_EQ(everything_in(a).size(), 1000U);
  EXPECT_OK(db_.compact_range({"b", "a"}));
  EXPECT_EQ(everything_in(db_).size(), 2000U);
}

}  // namespace
}  // namespace mckv::test
