// MCKV_SEEDS storms are run, from MCKV_FIRST_SEED on. With MCKV_SEED=2 it is as many after those.
#include "storm.h"

#include <iostream>

#include "support/scratch.h"

namespace mckv::test {
namespace {

TEST(Storms, LeaveHistoriesLinearizableAndMembersAlike) {
  const std::uint64_t count = number_from_environment("MCKV_SEEDS", 400);
  const std::uint64_t first = number_from_environment("MCKV_FIRST_SEED", 1) +
                              (number_from_environment("MCKV_SEED", 1) - 1) * count;
  Tally tally;
  for (std::uint64_t seed = first; seed < first + count; ++seed) {
    const std::string violation = run_storm(seed, tally);
    ASSERT_TRUE(violation.empty()) << "seed " << seed << ": " << violation;
  }
  for (const auto& [event, times] : tally) std::cout << times << " " << event << "\n";
}

TEST(Storms, RepeatFromTheirSeed) {
  Tally first;
  Tally second;
  for (std::uint64_t seed = 1; seed <= 5; ++seed)
    EXPECT_EQ(run_storm(seed, first), run_storm(seed, second));
  EXPECT_EQ(first, second);
  EXPECT_GT(first["calls answered"], 100);
}

testing::AssertionResult catches(Plant plant, std::string_view words) {
  Tally tally;
  for (std::uint64_t seed = 1; seed <= 300; ++seed) {
    if (run_storm(seed, tally, plant).find(words) != std::string::npos)
      return testing::AssertionSuccess();
  }
  return testing::AssertionFailure();
}

TEST(Storms, CatchAStaleRead) { EXPECT_TRUE(catches(Plant::stale_reads, "not linearizable")); }
TEST(Storms, CatchADiskThatIgnoresSyncs) {
  EXPECT_TRUE(catches(Plant::ignored_syncs, "has stopped"));
}
TEST(Storms, CatchAMemberThatDiffers) { EXPECT_TRUE(catches(Plant::stray_write, "differs")); }
TEST(Storms, CatchALeaseThatEndsEarly) {
  EXPECT_TRUE(catches(Plant::wrong_clocks, "before its time"));
}
TEST(Storms, CatchAGroupThatIsStuck) {
  EXPECT_TRUE(catches(Plant::lasting_partition, "no progress"));
}

}  // namespace
}  // namespace mckv::test
