// Stores that are wrong although every checksum holds.
#include "patient.h"
#include "run/run_builder.h"

namespace mckv::detail {
namespace {

std::string stored(const std::string& key) { return concat(default_prefix, key); }
/// An empty start and an absent end stand for no bound.
Range stored(const Range& keys) {
  return {keys.begin->empty() ? "" : stored(*keys.begin),
          keys.end ? std::optional(stored(*keys.end)) : std::nullopt};
}

/// Writes a graph as it is told to, with the library's own writers.
class Forged : public testing::Test {
 protected:
  struct Entry {
    std::string key;
    Timestamp timestamp;
    Kind kind = Kind::value;
    bool indexed = true;
  };

  Forged() { space_.thaw(); }

  Slice run(const std::vector<Entry>& entries) {
    detail::Reservation none(space_);
    RunBuilder builder(space_, none, 64 * kib);
    for (const auto& [name, timestamp, kind, indexed] : entries) {
      const std::string key = stored(name);
      const Blob blob = kind == Kind::blob ? write_blob(space_, "large", 0) : Blob();
      // Each record is a group of its own.
      const std::string value =
          kind == Kind::blob ? blob.reference : std::string(max_group_bytes, 'v');
      builder.add({{kind, key, value}, timestamp}, indexed);
      if (blob.pages) builder.add_blob(blob.pages, indexed);
    }
    return made_.emplace_back(builder.finish().at(0));
  }

  /// The same records, with something else said of them.
  static Slice restated(const Slice& slice, const RunFacts& facts, Range keys,
                        std::vector<HeldBlob> blobs) {
    const AllocationPtr index(AllocationPtr(),
                              static_cast<const Allocation*>(&slice.run().index()));
    return {std::make_shared<const detail::Run>(slice.run().storage(), facts, index, nullptr),
            std::move(keys),
            slice.begin(),
            slice.end(),
            slice.chunks(),
            std::move(blobs)};
  }

  static TierPtr tier(Slice slice) { return Tier::make({std::move(slice)}, {}); }
  static TierPtr erasure(const Range& keys, Timestamp timestamp) {
    return Tier::make({}, {{{stored(keys), timestamp}}, Stripes({})});
  }
  static NodePtr edge_to(std::uint64_t id) { return std::make_shared<Node>(id, NodeState()); }

  void node(std::uint64_t id, std::vector<Buffer> buffers) {
    NodeState state;
    state.buffers = std::move(buffers);
    for (Buffer& buffer : state.buffers) buffer.keys = stored(buffer.keys);
    edits_[id].bytes = encode_node(state);
  }

  /// Node 2 is the top, and the logs begin after timestamp 100.
  CheckReport commit_and_check() {
    edits_[head_key].bytes = encode_head(100, edge_to(2));
    catalog_.commit(edits_);
    space_.freeze();
    storage_->unlock();
    const RecoveryReport report = recover(scratch_ / "store", scratch_ / "new").value();
    EXPECT_TRUE(check(scratch_ / "new").value().ok());
    return report.found;
  }

  void expect_fault(std::string_view words, const Range& keys) {
    const CheckReport report = commit_and_check();
    ASSERT_TRUE(test::says(report, words));
    EXPECT_EQ(report.faults[0].file, "pool-0000.mckv");
    EXPECT_GT(report.faults[0].offset, PoolFile::region_offset);
    EXPECT_EQ(report.faults[0].keys, keys);
  }

  test::Scratch scratch_;
  std::unique_ptr<Storage> storage_ = open_directory_storage(scratch_ / "store", {});
  Space space_{*storage_};
  Catalog catalog_{space_};
  Catalog::Edits edits_;
  std::vector<Slice> made_;
};

Range from_to(const char* first, const char* last) { return {first, std::string(last) + '\0'}; }

TEST_F(Forged, WithNothingPlantedItIsSound) {
  node(2, {{{erasure({"a", "c"}, 9), tier(run({{"a", 2}, {"b", 8}}))}, edge_to(3), {"", "m"}},
           {{tier(run({{"x", 7, Kind::blob}, {"x", 6, Kind::value, false}}))}, {}, {"m", {}}}});
  node(3, {{{tier(run({{"a", 1}, {"b", 5}, {"c", 10}}))}, {}, {"", "m"}}});
  const CheckReport report = commit_and_check();
  EXPECT_EQ(test::describe(report), "");
  EXPECT_EQ(report.nodes, 2U);
  EXPECT_EQ(report.runs, 3U);
  EXPECT_EQ(report.records, 7U);
}

TEST_F(Forged, ACycle) {
  node(2, {{{}, edge_to(3)}});
  node(3, {{{}, edge_to(2)}});
  expect_fault("node 2 is on a cycle", {});
}

TEST_F(Forged, TwoSearchPathsToANode) {
  node(2, {{{}, edge_to(3), {"", "m"}}, {{}, edge_to(3), {"m", {}}}});
  node(3, {{{}, {}, {"m", {}}}});
  expect_fault("more than one search path", {{}, "m"});
}

TEST_F(Forged, EdgesetsThatOverlap) {
  node(2, {{{}, {}, {"", "n"}}, {{}, {}, {"m", {}}}});
  expect_fault("the edgesets of node 2 overlap", {});
}

TEST_F(Forged, KeysWithNoSearchPath) {
  node(2, {{{}, {}, {"", "m"}}});
  expect_fault("do not divide its inset", {});
}

TEST_F(Forged, AnEdgeToNowhere) {
  node(2, {{{}, {}, {"", "m"}}, {{}, edge_to(3), {"m", {}}}});
  expect_fault("node 3, which is not in the catalog", {"m", {}});
}

TEST_F(Forged, ANodeThatNothingLeadsTo) {
  node(2, {{}});
  node(3, {{}});
  expect_fault("no search can reach", {});
}

TEST_F(Forged, ContentsOutsideTheInset) {
  node(2, {{{}, {}, {"", "m"}}, {{}, edge_to(3), {"m", {}}}});
  node(3, {{{tier(run({{"a", 1}}))}, {}, {"m", {}}}});
  expect_fault("node 3 has contents outside its inset", {"m", {}});
}

TEST_F(Forged, ARecordOutsideItsSlice) {
  const Slice slice = run({{"a", 1}, {"z", 2}});
  node(2, {{{tier(restated(slice, slice.run().facts(), stored(Range{"a", "b"}), {}))}}});
  expect_fault("outside its range of keys", {"a", "b"});
}

TEST_F(Forged, KeysOutOfOrder) {
  node(2, {{{tier(run({{"a", 1}, {"c", 2}, {"b", 3}, {"d", 4}}))}}});
  expect_fault("out of order", from_to("a", "d"));
}

TEST_F(Forged, CopiesOfAKeyOutOfOrder) {
  node(2, {{{tier(run({{"a", 1}, {"a", 2, Kind::value, false}}))}}});
  expect_fault("out of order", from_to("a", "a"));
}

TEST_F(Forged, AKeyThatTheIndexLacks) {
  node(2, {{{tier(run({{"a", 1}, {"b", 2, Kind::value, false}}))}}});
  expect_fault("does not lead to all of its keys", from_to("a", "b"));
}

TEST_F(Forged, ASeekIndexThatLeadsAstray) {
  std::vector<Entry> entries;
  for (char key = 'a'; key <= 'z'; ++key) entries.push_back({{key}, 1});
  const Slice slice = run(entries);
  const RunFacts& facts = slice.run().facts();
  SeekBlock block = slice.run().block(0);
  block.heads[2] = block.heads[1] = block.heads[0] + 1;
  block.checksum = index_checksum(bytes_of(block), facts.id, facts.block_offset(0));
  store(slice.run().index().at(facts.block_offset(0)), block);
  node(2, {{{tier(slice)}}});
  expect_fault("does not lead to all of its keys", from_to("a", "z"));
}

TEST_F(Forged, ASliceThatEndsAtNoRecord) {
  const Slice whole = run({{"a", 1}, {"b", 2}});
  const RunPtr shared(RunPtr(), &whole.run());
  const Position within_first = position_of(group_of(whole.begin()) + 4, 1);
  node(2, {{{tier({shared, whole.keys(), whole.begin(), within_first, whole.chunks(), {}})}}});
  expect_fault("cannot be read backwards", from_to("a", "b"));
}

TEST_F(Forged, ASummaryThatHidesANewerCopy) {
  const Slice slice = run({{"a", 1}, {"b", 9}});
  RunFacts facts = slice.run().facts();
  facts.newest = 8;
  node(2, {{{tier(restated(slice, facts, slice.keys(), {}))}}});
  expect_fault("summary", from_to("a", "b"));
}

TEST_F(Forged, ANewerCopyInAChild) {
  node(2, {{{tier(run({{"a", 9}, {"b", 3}}))}, edge_to(3)}});
  node(3, {{{tier(run({{"a", 1}, {"b", 4}}))}}});
  expect_fault("time ordering", from_to("a", "b"));
}

TEST_F(Forged, ANewerCopyBelowARangeTombstone) {
  node(2, {{{erasure({"a", "c"}, 3), tier(run({{"b", 4}}))}}});
  expect_fault("time ordering", from_to("b", "b"));
}

TEST_F(Forged, ANewerRangeTombstoneBelowACopy) {
  node(2, {{{tier(run({{"b", 3}})), erasure({"a", "c"}, 4)}}});
  expect_fault("time ordering", {"a", "c"});
}

TEST_F(Forged, ANewerRangeTombstoneBelowAnother) {
  node(2, {{{erasure({"b", "d"}, 3), erasure({"a", "c"}, 4)}}});
  expect_fault("time ordering", {"a", "c"});
}

TEST_F(Forged, ACopyThatIsNewerThanTheLogs) {
  node(2, {{{tier(run({{"a", 101}}))}}});
  expect_fault("time ordering", from_to("a", "a"));
}

TEST_F(Forged, PagesWithTwoOwners) {
  const Slice slice = run({{"a", 1, Kind::blob}});
  Extent both = slice.chunks()[0].pages->pieces()[0].extent;
  ++both.pages;
  const auto pages = std::make_shared<const Allocation>(space_, Pages(*storage_, {both}));
  node(2, {{{tier(restated(slice, slice.run().facts(), slice.keys(),
                           {{group_of(slice.begin()), pages}}))}}});
  expect_fault("two owners", {});
}

TEST_F(Forged, ALargeValueInFreeSpace) {
  const Slice slice = run({{"a", 1, Kind::blob}, {"b", 2}});
  node(2, {{{tier(restated(slice, slice.run().facts(), slice.keys(), {}))}}});
  expect_fault("does not keep the pages", from_to("a", "a"));
}

TEST_F(Forged, PagesThatLeak) {
  const Slice slice = run({{"a", 1}});
  const HeldBlob leak{group_of(slice.begin()), space_.allocate(page_bytes)};
  node(2, {{{tier(restated(slice, slice.run().facts(), slice.keys(), {leak}))}}});
  expect_fault("no record refers to", {"", ""});
}

}  // namespace
}  // namespace mckv::detail
