#include <gtest/gtest.h>
#include <mckv/multicopy.h>

#include <atomic>
#include <stdexcept>
#include <thread>
#include <vector>

#include "multicopy/plain_nodes.h"

namespace mckv::test {
namespace {

using multicopy::compact;
using multicopy::search;
using multicopy::upsert;

constexpr int tombstone = -1;

/// What a search finds for each key: the paper's contents-in-reach.
Contents in_reach(PlainNodes& nodes, PlainNode& from) {
  Contents found;
  for (const int key : all_keys) {
    if (const auto copy = search(nodes, from, key)) found[key] = *copy;
  }
  return found;
}

/// Part (a) of the paper's figure "High-level structure of an LSM tree".
struct PapersLsmTree : testing::Test {
  PapersLsmTree() {
    r.edges[&n1] = all_keys;
    n1.edges[&n2] = all_keys;
    n2.edges[&n3] = all_keys;
  }

  PlainNodes nodes;
  PlainNode& r = nodes.add({{2, 'd'}});
  PlainNode& n1 = nodes.add({{1, tombstone}, {2, 'b'}});
  PlainNode& n2 = nodes.add({{2, 'a'}, {3, 'c'}});
  PlainNode& n3 = nodes.add({{1, 'c'}, {3, 'b'}});
  const Contents newest = {{1, tombstone}, {2, 'd'}, {3, 'c'}};
};

TEST_F(PapersLsmTree, SearchFindsTheFirstCopyOnItsPath) {
  EXPECT_EQ(search(nodes, r, 1), tombstone);
  EXPECT_EQ(search(nodes, r, 2), 'd');
  EXPECT_EQ(search(nodes, r, 3), 'c');
  EXPECT_EQ(search(nodes, r, 4), std::nullopt);
}

TEST_F(PapersLsmTree, FlushingTheRootGivesPartB) {
  r.capacity = 1;
  compact(nodes, &r);
  EXPECT_EQ(r.contents, Contents{});
  EXPECT_EQ(n1.contents, (Contents{{1, tombstone}, {2, 'd'}}));
  EXPECT_EQ(n2.contents, (Contents{{2, 'a'}, {3, 'c'}}));
  EXPECT_EQ(in_reach(nodes, r), newest);
}

TEST_F(PapersLsmTree, CompactingTheFirstDiskNodeGivesPartC) {
  n1.capacity = 2;
  compact(nodes, &n1);
  EXPECT_EQ(r.contents, (Contents{{2, 'd'}}));
  EXPECT_EQ(n1.contents, Contents{});
  EXPECT_EQ(n2.contents, (Contents{{1, tombstone}, {2, 'b'}, {3, 'c'}}));
  EXPECT_EQ(n3.contents, (Contents{{1, 'c'}, {3, 'b'}}));
  EXPECT_EQ(in_reach(nodes, r), newest);
}

TEST_F(PapersLsmTree, CompactStopsAtANodeWithRoom) {
  n1.capacity = 1;
  compact(nodes, &r);
  EXPECT_EQ(r.contents.size(), 1U);
  EXPECT_EQ(n1.contents.size(), 2U);
}

TEST_F(PapersLsmTree, UpsertChangesOnlyTheRoot) {
  upsert(nodes, r, 3, tombstone);
  EXPECT_EQ(r.contents, (Contents{{2, 'd'}, {3, tombstone}}));
  EXPECT_EQ(n2.contents.at(3), 'c');
  EXPECT_EQ(search(nodes, r, 3), tombstone);
}

TEST_F(PapersLsmTree, UpsertAsksForRoomWithTheRootUnlocked) {
  struct MakingRoom : PlainNodes {
    void make_room(PlainNode& root, int /*key*/, int /*value*/) { compact(*this, &root); }
  } helpers;
  r.capacity = 1;
  upsert(helpers, r, 4, 'e');
  EXPECT_EQ(r.contents, (Contents{{4, 'e'}}));
  EXPECT_EQ(n1.contents.at(2), 'd');
}

TEST_F(PapersLsmTree, AHelpersExceptionLeavesNoNodeLocked) {
  struct Failing : PlainNodes {
    static void merge_contents(PlainNode& /*n*/, PlainNode& /*m*/) {
      throw std::length_error("full");
    }
  } helpers;
  r.capacity = 1;
  EXPECT_THROW(compact(helpers, &r), std::length_error);
  for (PlainNode* node : {&r, &n1}) {
    EXPECT_TRUE(std::unique_lock(node->mutex, std::try_to_lock).owns_lock());
  }
}

// Each key has one writer, whose values rise, so a value is its own timestamp.
TEST_F(PapersLsmTree, SearchesAreRecentWhileOthersUpsertAndCompact) {
  struct Yielding : PlainNodes {
    static void make_room(PlainNode& /*root*/, int /*key*/, int /*value*/) {
      std::this_thread::yield();
    }
  } helpers;
  r.capacity = 1;
  n1.capacity = n2.capacity = 2;
  std::atomic<std::size_t> writing = all_keys.size();
  std::vector<std::jthread> writers;
  writers.reserve(all_keys.size());
  for (const int key : all_keys) {
    writers.emplace_back([&, key] {
      for (int value = 1000; value < 1100; ++value) {
        upsert(helpers, r, key, value);
        EXPECT_EQ(search(helpers, r, key), value);
      }
      --writing;
    });
  }
  for (; writing > 0; std::this_thread::yield()) compact(nodes, &r);
  EXPECT_GE(n3.contents.at(1), 1000);
}

// The execution beside the paper's "Maintenance template for tree-like multicopy structures".
TEST(PapersCompaction, AddsANodeForKeysThatHaveNoEdge) {
  PlainNodes nodes;
  PlainNode& root = nodes.add({{1, 7}, {2, 5}, {3, 6}, {4, 8}}, 4);
  PlainNode& middle = nodes.add({{1, 3}, {4, 4}}, 4);
  PlainNode& leaf = nodes.add({{1, 2}, {2, 1}}, 4);
  root.edges[&middle] = all_keys;
  middle.edges[&leaf] = {1, 2};
  const Contents before = in_reach(nodes, root);

  compact(nodes, &root);

  ASSERT_EQ(nodes.size(), 4U);
  PlainNode* const added = PlainNodes::find_next(PlainNodes::visit(middle), 3);
  EXPECT_EQ(middle.edges, (std::map<PlainNode*, Edgeset>{{&leaf, {1, 2}}, {added, {3, 4}}}));
  EXPECT_EQ(root.contents, Contents{});
  EXPECT_EQ(middle.contents, (Contents{{1, 7}, {2, 5}}));
  EXPECT_EQ(leaf.contents, (Contents{{1, 2}, {2, 1}}));
  EXPECT_EQ(added->contents, (Contents{{3, 6}, {4, 8}}));
  EXPECT_EQ(in_reach(nodes, root), before);
}

TEST(Dag, SearchFollowsEdgesetsToANodeWithTwoParents) {
  PlainNodes nodes;
  PlainNode& root = nodes.add({});
  PlainNode& left = nodes.add({{1, 5}, {3, 99}});  // No search for key 3 comes this way.
  PlainNode& right = nodes.add({});
  PlainNode& shared = nodes.add({{1, 1}, {2, 2}, {3, 3}, {4, 99}});
  root.edges = {{&left, {1, 2}}, {&right, {3, 4}}};
  left.edges[&shared] = {1, 2};
  right.edges[&shared] = {3};  // Key 4 ends at `right`.
  EXPECT_EQ(in_reach(nodes, root), (Contents{{1, 5}, {2, 2}, {3, 3}}));
}

}  // namespace
}  // namespace mckv::test
