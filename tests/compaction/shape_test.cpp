// What the graph looks like after different kinds of use.
#include <algorithm>

#include "db/testing.h"
#include "support/data.h"

namespace mckv::test {
namespace {

/// With no workers, so that the outcome depends on the calls alone.
Db open_small(const Scratch& scratch, Shape shape = Shape::tree,
              std::size_t root_bytes = min_root_bytes) {
  return *detail::open_tuned(scratch.path(), {.shape = shape, .root_bytes = root_bytes},
                             {.workers = detail::Workers::none});
}

void finish_jobs(Db& db) {
  while (detail::run_one_job(db)) {
  }
}

/// A shuffle of the numbers below `count`, which must not be a multiple of the prime.
std::uint64_t scattered(std::uint64_t i, std::uint64_t count) { return i * 611'953 % count; }

/// The copies in the root and in the runs, whether or not they can be seen.
std::uint64_t stored_bytes(const Db& db) {
  std::uint64_t total_bytes = 0;
  for (const NodeInfo& node : *db.graph()) total_bytes += node.size_bytes;
  return total_bytes;
}

enum class Order { ascending, descending, random };
class KeyOrder : public testing::TestWithParam<Order> {};

TEST_P(KeyOrder, AMillionKeysOnTheSmallestRootStayShallow) {
  constexpr std::uint64_t keys = 1'000'000;
  const Scratch scratch;
  Db db = open_small(scratch);
  for (std::uint64_t i = 0; i < keys; ++i) {
    const std::array numbers = {i, keys - 1 - i, scattered(i, keys)};
    const std::uint64_t number = numbers.at(static_cast<std::size_t>(GetParam()));
    ASSERT_OK(db.put(numbered_key(number), numbered_value(number)));
  }
  const Stats stats = db.stats();
  EXPECT_LE(stats.depth, 12U);
  EXPECT_GT(stats.nodes, 500U);
  // Keys that come in order are written to the log and to a run, and then only move.
  EXPECT_LT(stats.write_amplification, GetParam() == Order::random ? 16 : 4);
  std::uint64_t count = 0;
  for (const auto [key, value] : db.cursor()) ASSERT_EQ(key, numbered_key(count++));
  EXPECT_EQ(count, keys);
}

INSTANTIATE_TEST_SUITE_P(Orders, KeyOrder,
                         testing::Values(Order::ascending, Order::descending, Order::random));

TEST(Shapes, ASplitLeavesALinkToTheKeysThatMoved) {
  const Scratch scratch;
  Db db = open_small(scratch);
  put_numbered(db, 0, 1500);
  finish_jobs(db);
  const std::vector<NodeInfo> nodes = *db.graph();
  ASSERT_EQ(nodes.size(), 5U);  // The root, the sealed node, the top and two leaves.
  const NodeInfo& top = nodes[2];
  ASSERT_EQ(top.edges.size(), 2U);
  ASSERT_EQ(nodes[3].edges.size(), 1U);
  const EdgeInfo& link = nodes[3].edges[0];
  EXPECT_TRUE(link.link);
  EXPECT_EQ(link.to, top.edges[1].to);
  EXPECT_EQ(link.edgeset, top.edges[1].edgeset);
}

TEST(Shapes, AListIsAChainOfEverLargerNodes) {
  const Scratch scratch;
  Db db = open_small(scratch, Shape::list);
  for (std::uint64_t i = 0; i < 50'000; ++i)
    ASSERT_OK(db.put(numbered_key(scattered(i, 50'000)), numbered_value(i)));
  finish_jobs(db);
  const std::vector<NodeInfo> nodes = *db.graph();
  ASSERT_EQ(nodes.size(), 5U);
  EXPECT_EQ(db.stats().depth, 4U);
  EXPECT_LE(nodes[2].size_bytes, 4 * min_root_bytes);
  EXPECT_LE(nodes[3].size_bytes, 32 * min_root_bytes);
  EXPECT_GT(nodes[4].size_bytes, 32 * min_root_bytes);
}

TEST(Shapes, ADifferentialFileHasOneNodeThatMergesInPlace) {
  const Scratch scratch;
  Db db = open_small(scratch, Shape::differential);
  for (int round = 0; round < 3; ++round) put_numbered(db, 0, 20'000);
  EXPECT_EQ(db.stats().nodes, 2U);
  ASSERT_OK(db.compact());
  EXPECT_LT(stored_bytes(db), 20'000U * 116) << "more than one copy of each key is left";
}

class AnyShape : public testing::TestWithParam<Shape> {};

TEST_P(AnyShape, CompactingAnErasedStoreLeavesOnlyTheRoot) {
  const Scratch scratch;
  Db db = open_small(scratch, GetParam());
  put_numbered(db, 0, 40'000);
  for (std::uint64_t number = 0; number < 40'000; ++number)
    ASSERT_OK(db.erase(numbered_key(number)));
  ASSERT_OK(db.compact());
  EXPECT_EQ(db.stats().nodes, 1U);
  EXPECT_LT(db.stats().used_bytes, mebibyte);
}

TEST_P(AnyShape, AnErasedRangeCostsOneRecordAndIsNeverRead) {
  const Scratch scratch;
  Db db = open_small(scratch, GetParam());
  put_numbered(db, 0, 40'000);
  ASSERT_OK(db.compact());
  // Any read of the record that is damaged here would give corruption.
  ASSERT_OK(db.view(numbered_key(20'000),
                    [](std::string_view value) { *const_cast<char*>(value.data()) ^= 1; }));
  ASSERT_TRUE(has_code(db.get(numbered_key(20'000)), Code::corruption));

  const std::uint64_t written_bytes = db.stats().written_bytes;
  ASSERT_OK(db.erase_range({numbered_key(1), numbered_key(39'999)}));
  EXPECT_LT(db.stats().written_bytes - written_bytes, kibibyte);
  EXPECT_EQ(everything_in(db).size(), 2U);
  ASSERT_OK(db.flush());
  EXPECT_EQ(everything_in(db).size(), 2U);
  ASSERT_OK(db.compact());
  EXPECT_LT(stored_bytes(db), 3U * 110) << "more than two records are left";
}

TEST_P(AnyShape, AQueueShedsItsTombstonesWhenSeeksKeepCrossingThem) {
  constexpr std::uint64_t length = 100;
  const Scratch scratch;
  Db db = open_small(scratch, GetParam(), Options().root_bytes);
  put_numbered(db, 0, length);
  std::uint64_t most_bytes = 0;
  for (std::uint64_t head = 0; head < 20'000; ++head) {
    put_numbered(db, head + length, head + length + 1);
    {
      Cursor cursor = db.cursor();
      cursor.seek("!" + numbered_key(head));  // From a new place, so that it must cross them all.
      ASSERT_EQ(cursor.key(), numbered_key(head));
      ASSERT_OK(db.erase(cursor.key()));
    }
    finish_jobs(db);
    most_bytes = std::max(most_bytes, stored_bytes(db));
  }
  // A seek can cross only what is stored, and that stays a few hundred entries.
  EXPECT_LT(most_bytes, 1000U * 132);
}

TEST_P(AnyShape, ReadsThatKeepCrossingManyRunsGetThemMerged) {
  const Scratch scratch;
  Db db = open_small(scratch, GetParam(), mebibyte);
  for (std::uint64_t i = 0; i < 600; ++i) {
    ASSERT_OK(db.put(numbered_key(scattered(i, 600)), "v"));
    if (i % 200 == 199) std::ignore = db.flush();
  }
  finish_jobs(db);
  ASSERT_EQ(db.stats().runs, 3U);
  for (std::uint64_t i = 0; i < 50'000; ++i) ASSERT_OK(db.get(numbered_key(i % 600)));
  finish_jobs(db);
  EXPECT_EQ(db.stats().runs, 1U);
}

INSTANTIATE_TEST_SUITE_P(Shapes, AnyShape, every_shape(), shape_name);

}  // namespace
}  // namespace mckv::test
