#include "crash/chronicle.h"

namespace mckv::test {
namespace {

using KeyspaceCrash = testing::TestWithParam<Setting>;

TEST_P(KeyspaceCrash, KeepsNamesAndKeysAsPromisedAndBringsBackNoneThatExpired) {
  const Setting& setting = GetParam();
  const bool is_usual = setting.shape == Shape::tree && setting.mode != Setting::Mode::synced_file;
  const Trial trial =
      soaking() ? record_keyspaces(setting, 200) : record_keyspaces(setting, 40, is_usual ? 1 : 12);
  Examiner examiner;
  EXPECT_EQ(examiner.try_all(trial), "");
  examiner.report(setting);
}

TEST(PowerFailureOnce, AFloorThatOutlivedItsWritesHidesNoLaterOne) {
  EXPECT_EQ(Examiner().try_all(record_write_below_a_stale_floor()), "");
}

INSTANTIATE_TEST_SUITE_P(On, KeyspaceCrash, testing::ValuesIn(directory_settings()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace mckv::test
