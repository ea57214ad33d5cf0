// The checker itself: it must reject what is wrong, and only that.
#include "concurrency/linearizability.h"

#include <gtest/gtest.h>

#include <random>

namespace mckv::test {
namespace {

Operation wrote(std::uint64_t call, std::uint64_t done, std::vector<Access> writes) {
  return {.name = "write", .call = call, .done = done, .writes = std::move(writes)};
}
Operation saw(std::uint64_t call, std::uint64_t done, std::vector<Access> reads) {
  return {.name = "read", .call = call, .done = done, .reads = std::move(reads)};
}
Operation swapped(std::uint64_t call, std::uint64_t done, std::uint64_t from, std::uint64_t to) {
  return {.name = "swap", .call = call, .done = done, .reads = {{0, from}}, .writes = {{0, to}}};
}
Operation cut_short(Operation operation) {
  operation.pending = true;
  return operation;
}
bool accepted(const History& history) { return find_violation(history).empty(); }

TEST(Checker, AReadMaySeeEitherSideOfAWriteThatItOverlaps) {
  EXPECT_TRUE(accepted({wrote(1, 4, {{0, 7}}), saw(2, 3, {{0, 7}})}));
  EXPECT_TRUE(accepted({wrote(1, 4, {{0, 7}}), saw(2, 3, {{0, absent}})}));
}

TEST(Checker, RejectsReadsThatAreStaleEarlyInventedOrGoBack) {
  EXPECT_FALSE(accepted({wrote(1, 2, {{0, 7}}), wrote(3, 4, {{0, absent}}), saw(5, 6, {{0, 7}})}));
  EXPECT_FALSE(accepted({saw(1, 2, {{0, 7}}), wrote(3, 4, {{0, 7}})}));
  EXPECT_FALSE(accepted({saw(1, 2, {{0, 7}})}));
  EXPECT_FALSE(accepted({wrote(1, 9, {{0, 7}}), saw(2, 3, {{0, 7}}), saw(4, 5, {{0, absent}})}));
}

TEST(Checker, RejectsABatchSeenInPart) {
  const Operation batch = wrote(1, 9, {{0, 7}, {1, 8}});
  EXPECT_FALSE(accepted({batch, saw(2, 3, {{0, 7}, {1, absent}})}));
  EXPECT_FALSE(accepted({batch, saw(2, 3, {{0, 7}}), saw(4, 5, {{1, absent}})}));
  EXPECT_TRUE(accepted({batch, saw(2, 3, {{1, absent}}), saw(4, 5, {{0, 7}})}));
}

TEST(Checker, RejectsSnapshotsThatDisagreeOnTheOrderOfWrites) {
  EXPECT_FALSE(accepted({wrote(1, 9, {{0, 7}}), wrote(1, 9, {{1, 8}}),
                         saw(1, 9, {{0, 7}, {1, absent}}), saw(1, 9, {{0, absent}, {1, 8}})}));
}

TEST(Checker, RejectsTwoWinnersOfOneExchangeAndALoserWithNoRival) {
  const Operation lost = saw(1, 4, {{0, absent, true}});
  EXPECT_FALSE(accepted({swapped(1, 4, absent, 7), swapped(2, 3, absent, 8)}));
  EXPECT_FALSE(accepted({lost}));
  EXPECT_TRUE(accepted({lost, swapped(2, 3, absent, 8)}));
}

TEST(Checker, APendingWriteHappensWholeBeforeTheCrashOrNever) {
  const Operation batch = cut_short(wrote(1, 2, {{0, 7}, {1, 8}}));
  EXPECT_TRUE(accepted({batch, saw(3, 4, {{0, 7}, {1, 8}})}));
  EXPECT_TRUE(accepted({batch, saw(3, 4, {{0, absent}, {1, absent}})}));
  EXPECT_FALSE(accepted({batch, saw(3, 4, {{0, 7}, {1, absent}})}));
  EXPECT_FALSE(accepted({batch, saw(3, 4, {{0, absent}}), saw(5, 6, {{0, 7}})}));
  EXPECT_FALSE(accepted({batch, saw(1, 1, {{0, 7}}), saw(3, 4, {{0, absent}})}));
}

/// The definition, with nothing clever: tries every order, and every fate of what is pending.
bool some_order_explains(const History& left, const std::map<std::uint32_t, std::uint64_t>& map) {
  for (std::size_t i = 0; i < left.size(); ++i) {
    History rest = left;
    rest.erase(rest.begin() + static_cast<std::ptrdiff_t>(i));
    if (left[i].pending && some_order_explains(rest, map)) return true;
    auto after = map;
    bool fits = true;
    for (const Operation& other : rest) fits &= other.done >= left[i].call;
    for (const Access& read : left[i].reads)
      fits &= (after[read.key] == read.value) != read.differs;
    for (const Access& write : left[i].writes) after[write.key] = write.value;
    if (fits && some_order_explains(rest, after)) return true;
  }
  return left.empty();
}

TEST(Checker, AgreesWithTheDefinitionAndShrinksSoundly) {
  std::mt19937 random(1);
  const auto below = [&](std::uint32_t bound) {
    return static_cast<std::uint32_t>(random() % bound);
  };
  int good = 0;
  constexpr int histories = 4000;
  for (int round = 0; round < histories; ++round) {
    History history(6);
    for (Operation& operation : history) {
      operation.call = below(12);
      operation.done = operation.call + below(6);
      operation.pending = below(8) == 0;
      while (below(3) == 0) operation.reads.push_back({below(2), below(3), below(4) == 0});
      while (below(2) == 0) operation.writes.push_back({below(2), below(3)});
    }
    std::ranges::sort(history, {}, &Operation::call);
    const History witness = find_violation(history);
    ASSERT_EQ(witness.empty(), some_order_explains(history, {})) << describe(history);
    ASSERT_EQ(witness.empty(), some_order_explains(witness, {})) << describe(witness);
    if (!witness.empty()) continue;
    ++good;
    const std::size_t dropped = below(6);
    ASSERT_TRUE(accepted(without(history, [&](std::size_t at, std::uint32_t) {
      return at == dropped;
    }))) << describe(history);
  }
  EXPECT_GT(good, histories / 5);
  EXPECT_LT(good, histories * 4 / 5);
}

TEST(Checker, FindsOneStaleReadInALongHistoryAndShowsThreeOperations) {
  History history;
  for (std::uint64_t value = 1; value <= 2000; ++value) {
    const auto key = static_cast<std::uint32_t>(value % 5);
    history.push_back(wrote(4 * value, 4 * value + 5, {{key, value}}));
    history.push_back(saw(4 * value + 1, 4 * value + 7, {{key, value}}));
  }
  ASSERT_TRUE(accepted(history));
  history[2001].reads[0].value -= 10;
  const History witness = find_violation(history);
  EXPECT_EQ(witness.size(), 3) << describe(witness);
}

}  // namespace
}  // namespace mckv::test
