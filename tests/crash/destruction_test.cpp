#include "crash/destruction.h"

namespace mckv::test {
namespace {

TEST(PowerFailureOnce, WhileAnUnfinishedCopyIsDestroyedLeavesNoStore) {
  const Trial trial = record({Setting::Mode::file}, destroy_unfinished_copy);
  Examiner examiner;
  for (int round = 0; round < 4; ++round) ASSERT_EQ(examiner.try_all(trial), "");
}

}  // namespace
}  // namespace mckv::test
