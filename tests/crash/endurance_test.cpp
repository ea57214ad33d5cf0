#include "crash/endurance.h"

#include <cstdio>

#include "base/error.h"

namespace mckv::test {
namespace {

using LongRun = testing::TestWithParam<Setting>;

bool has_met_everything(const Endurance::Tally& tally) {
  return tally.power_cuts != 0 && tally.kills != 0 && tally.in_recovery != 0 &&
         tally.retries != 0 && tally.compactions != 0 && tally.writes >= 2000;
}

TEST_P(LongRun, KeepsWhatWasPromisedThroughCrashAfterCrash) {
  const Setting& setting = GetParam();
  const auto mode = static_cast<std::uint64_t>(setting.mode);
  const auto shape = static_cast<std::uint64_t>(setting.shape);
  // With each seed, one run on each medium and one in each shape has to add pools.
  std::optional<SmallPools> small_pools;
  if ((crash_seed() + mode + shape) % 3 == 0) small_pools.emplace();

  Endurance run(setting, crash_seed() * 100 + mode * 10 + shape);
  const Endurance::Tally& tally = run.tally();
  const std::uint64_t lives = soaking() ? 150 : 25;
  for (std::uint64_t life = 1; life <= lives || !has_met_everything(tally); ++life) {
    ASSERT_LT(life, 10 * lives) << "some kind of crash or of work never happens";
    ASSERT_OK(detail::guarded([&] { run.live_and_crash(); }))
        << "in life " << life << " of seed " << crash_seed();
  }
  // For the soak to add up.
  std::puts(detail::concat("endured ", setting.name(), " cuts ", tally.power_cuts, " kills ",
                           tally.kills, " in_recovery ", tally.in_recovery, " images ",
                           tally.images, " writes ", tally.writes, " retries ", tally.retries,
                           " compactions ", tally.compactions)
                .c_str());
}

INSTANTIATE_TEST_SUITE_P(On, LongRun, testing::ValuesIn(directory_settings()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace mckv::test
