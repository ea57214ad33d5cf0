// The invariant checker itself, on the paper's figure of compaction in a DAG.
#include "model/invariants.h"

#include <gtest/gtest.h>

#include <algorithm>

namespace mckv::test {
namespace {

/// Step (1) of the figure. As there, each value is its copy's timestamp.
class PapersDag : public testing::Test {
 protected:
  static constexpr std::uint64_t n = 0, p = 1, m = 2;
  static constexpr std::size_t k1 = 0, k2 = 1;
  using Numbers = std::vector<int>;

  static KeyCopy copy(std::size_t key, std::uint64_t time) { return {key, time, time}; }

  /// Moves the one copy of `key` in `from` to `to`, where it replaces the one there.
  void merge(std::uint64_t from, std::uint64_t to, std::size_t key) {
    auto& source = picture_.nodes[from].copies;
    const auto moved = std::ranges::find(source, key, &KeyCopy::key);
    *std::ranges::find(picture_.nodes[to].copies, key, &KeyCopy::key) = *moved;
    source.erase(moved);
  }

  /// Takes k2 out of p and out of its edge, which leaves a DAG with one path for each key.
  void repair() {
    picture_.nodes[p] = {{copy(k1, 3)}, {{m, {k1, k2}}}};
    ASSERT_EQ(broken(), Numbers{});
  }

  Numbers broken() {
    Numbers numbers;
    for (const auto& entry : checker_.check(picture_, history_)) numbers.push_back(entry.first);
    return numbers;
  }

  Picture picture_{{{n, {{copy(k1, 5), copy(k2, 6)}, {{p, {k1, k2}}, {m, {k2, k2 + 1}}}}},
                    {p, {{copy(k1, 3), copy(k2, 4)}, {{m, {k1, k2 + 1}}}}},
                    {m, {{copy(k1, 2), copy(k2, 1)}}}},
                   6};
  UpsertHistory history_{
      {{copy(k1, 2), copy(k1, 3), copy(k1, 5)}, {copy(k2, 1), copy(k2, 4), copy(k2, 6)}}, 6};
  InvariantChecker checker_;
};

TEST_F(PapersDag, BreaksTheSixthAndItsCompactionThenTheFifthAndTheFirstTwo) {
  EXPECT_EQ(broken(), Numbers{6});
  merge(n, m, k2);
  EXPECT_EQ(broken(), (Numbers{5, 6}));
  merge(n, p, k1);
  EXPECT_EQ(broken(), (Numbers{5, 6}));
  merge(p, m, k1);
  merge(p, m, k2);
  EXPECT_EQ(broken(), (Numbers{1, 2, 6}));
}

TEST_F(PapersDag, WithOverlappingEdgesetsBreaksOnlyTheSeventh) {
  picture_.nodes[n].edges[0].edgeset = {k1, k2 + 1};
  EXPECT_EQ(broken(), Numbers{7});
}

TEST_F(PapersDag, OnceRepairedSurvivesTheSameCompaction) {
  repair();
  merge(n, m, k2);
  merge(n, p, k1);
  EXPECT_EQ(broken(), Numbers{});
  merge(p, m, k1);
  EXPECT_EQ(broken(), Numbers{});
}

TEST_F(PapersDag, ALostUpsertBreaksTheFirst) {
  repair();
  history_.of_key[k1].push_back(copy(k1, ++picture_.clock));
  EXPECT_EQ(broken(), Numbers{1});
}

TEST_F(PapersDag, ACopyLostBelowTheRootBreaksTheSecond) {
  repair();
  picture_.nodes[p].copies.clear();
  EXPECT_EQ(broken(), Numbers{2});
}

TEST_F(PapersDag, AChangedValueBreaksTheThird) {
  repair();
  picture_.nodes[m].copies[0].value = 99;
  EXPECT_EQ(broken(), Numbers{3});
}

TEST_F(PapersDag, AnUpsertThatReturnsBeforeTheClockMovesBreaksTheFourth) {
  repair();
  history_.of_key[k1].push_back(copy(k1, ++history_.returned));
  EXPECT_EQ(broken(), Numbers{4});
}

TEST_F(PapersDag, CopiesOutOfOrderInOneNodeBreakTheFifth) {
  repair();
  picture_.nodes[m].copies = {copy(k1, 2), copy(k1, 3), copy(k2, 1)};
  EXPECT_EQ(broken(), Numbers{5});
}

TEST_F(PapersDag, ATombstoneMayBeDroppedOnlyWithNothingBelowIt) {
  repair();
  history_.of_key[k2].back().value = picture_.nodes[n].copies[1].value = KeyCopy::tombstone;
  EXPECT_EQ(broken(), Numbers{});
  const Picture erased = picture_;
  const InvariantChecker until_then = checker_;
  picture_.nodes[n].copies.pop_back();
  EXPECT_EQ(broken(), (Numbers{1, 2}));

  picture_ = erased;
  checker_ = until_then;
  merge(n, m, k2);
  EXPECT_EQ(broken(), Numbers{});
  picture_.nodes[m].copies.pop_back();
  EXPECT_EQ(broken(), Numbers{});
}

}  // namespace
}  // namespace mckv::test
