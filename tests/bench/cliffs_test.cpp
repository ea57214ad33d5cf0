// Each case of the cliffs suite must check its answers, and its verdict must follow its figures.
#include <gtest/gtest.h>
#include <libpmem.h>

#include "bench/cliff_results.h"
#include "bench/cliffs/slow_medium.h"
#include "support/scratch.h"

namespace mckv::bench {
namespace {

std::vector<std::string> cliff_names() {
  std::vector<std::string> names;
  for (const Cliff& cliff : all_cases()) names.push_back(cliff.name);
  return names;
}

class EachCliff : public testing::TestWithParam<std::string> {};

TEST_P(EachCliff, CatchesAWrongValue) {
  const test::Scratch scratch;
  const Setting spoiled{scratch.path(), 0.001, 0.001, true};
  EXPECT_THROW(cliff_named(GetParam(), all_cases()).measure(spoiled), WrongAnswer);
  EXPECT_TRUE(std::filesystem::is_empty(scratch.path()));
}

INSTANTIATE_TEST_SUITE_P(, EachCliff, testing::ValuesIn(cliff_names()),
                         [](const auto& instance) { return instance.param; });

TEST(SlowMedium, ADelayThatNoCallMetIsAnError) {
  const SlowMedium medium(Delay::drain_spins_2_us);
  EXPECT_THROW(medium.require_felt(), std::runtime_error);
  pmem_drain();
  EXPECT_NO_THROW(medium.require_felt());
}

/// The results of a standard run in which the case's first comparison had these readings.
Results results_with(const std::string& name, const Readings& trials) {
  static Reading planted;
  Cliff cliff = cliff_named(name);
  cliff.comparisons.resize(1);
  cliff.measure = [](const Setting& /*setting*/) { return Readings{planted}; };
  const test::Scratch scratch;
  Results results;
  results[cliffs_suite].conditions.standard = true;
  for (const Reading& trial : trials) {
    planted = trial;
    append(results[cliffs_suite].stores["mckv"].figures,
           run_cliff(cliff, 1, {.parent = scratch.path(), .in_process = true}));
  }
  return results;
}

/// The cells of the case's row, from the ratio on.
Row judged(const std::string& name, const Readings& trials) {
  const Row row = cliff_table(results_with(name, trials)).rows.at(1);
  return {row.end() - 4, row.end()};
}

TEST(CliffReport, EachRatioIsTakenWithinItsTrial) {
  // The ratio of the medians would be 2.
  EXPECT_EQ(judged("two_writers", {{10, 10}, {20, 5}, {30, 30}}),
            (Row{"1.00x", "1.00-4.00", "at least 1.5x", "missed"}));
  EXPECT_EQ(judged("two_writers", {{15, 10}, {20, 5}, {30, 30}}),
            (Row{"1.50x", "1.00-4.00", "at least 1.5x", "met"}));
}

TEST(CliffReport, AGoalInMicrosecondsIgnoresTheRatio) {
  EXPECT_EQ(judged("overwritten_key", {{6, 6}}),
            (Row{"1.00x", "", "below 5 us", "missed (not the standard run)"}));
  EXPECT_EQ(judged("overwritten_key", {{4, 0.1}}),
            (Row{"40.0x", "", "below 5 us", "met (not the standard run)"}));
}

TEST(CliffReport, ARatioWithNoBaseIsMissed) {
  EXPECT_EQ(judged("crowded_writers", {{0, 0}, {0, 0}, {0, 0}}).back(), "missed");
}

TEST(CliffReport, AFigureWithNoGoalHasNoVerdict) {
  EXPECT_EQ(judged("single_writer", {{1e6}}), Row(4));
}

TEST(CliffReport, AMissIsCountedAndSaved) {
  const Results results = results_with("large_batch", {{900, 1000}});
  EXPECT_EQ(cliff_table(results).title, "Cliffs: 0 met, 1 missed");
  EXPECT_NE(to_json_text(results).find(R"("met": false)"), std::string::npos);
}

}  // namespace
}  // namespace mckv::bench
