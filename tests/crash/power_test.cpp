#include "crash/call_sites.h"
#include "crash/workloads.h"

namespace mckv::test {
namespace {

class PowerFailure : public testing::TestWithParam<Setting> {
 protected:
  void TearDown() override { examiner_.report(GetParam()); }

  /// Outside a soak, only a tree in a directory is crashed at every point, on each medium.
  static unsigned one_in() {
    const Setting& setting = GetParam();
    if (soaking()) return setting.attached ? 4 : 1;
    if (setting.attached) return 24;
    return setting.shape == Shape::tree && setting.mode != Setting::Mode::synced_file ? 1 : 24;
  }

  static Trial run(const Workload& workload) {
    return record(GetParam(), [&](Driver& driver) {
      driver.recorder().keep_points(one_in());
      workload(driver);
    });
  }

  /// Crashes a workload, and shows that it has crash points in each of `functions`.
  void crash(const Workload& workload, std::initializer_list<std::string_view> functions) {
    const Trial trial = run(workload);
    EXPECT_EQ(examiner_.try_all(trial), "");
    if (one_in() != 1 || GetParam().shape != Shape::tree || soaking()) return;
    resolve_stacks(trial.trace);
    for (const std::string_view function : functions) {
      EXPECT_TRUE(std::any_of(trial.trace.begin(), trial.trace.end(), [&](const Event& event) {
        return event.kind == Event::Kind::crash_point && passes_function(event.stack, function);
      })) << function;
    }
  }

  /// Crashes the recovery from crashes at some of the points of a short life.
  void crash_again(bool first_is_kill, const Workload& recovery = reopen_and_write) {
    const Trial first = run(live_briefly);
    std::vector<const Event*> points;
    for (const Event& event : first.trace) {
      if (event.kind == Event::Kind::crash_point) points.push_back(&event);
    }
    std::shuffle(points.begin(), points.end(), std::mt19937_64(crash_seed()));
    points.resize(std::min<std::size_t>(points.size(), soaking() ? 8 : one_in() == 1 ? 3 : 1));
    for_each_point(first, [&](const Machine& machine, const Event& point) {
      if (std::find(points.begin(), points.end(), &point) == points.end()) return true;
      const auto luck = first_is_kill ? std::nullopt : std::optional(examiner_.random_luck());
      EXPECT_EQ(examiner_.try_all(record_recovery(first, machine, point, luck, one_in(), recovery)),
                "");
      return !HasFailure();
    });
  }

 private:
  Examiner examiner_;
};

TEST_P(PowerFailure, DuringCreation) { crash(create_and_write, {"create_with_pmdk"}); }

TEST_P(PowerFailure, DuringAppendsAndFlushes) {
  crash(append_and_flush, {"renew", "sort_->advance", "push"});
}

TEST_P(PowerFailure, AfterAJobHasChangedHands) { crash(hand_a_flush_over, {}); }

TEST_P(PowerFailure, WhileGuidesAreMade) { crash(make_guides, {"guiding_->advance"}); }

TEST_P(PowerFailure, WhileRecordsArePackedAndUnpacked) { crash(pack_and_unpack, {}); }

TEST_P(PowerFailure, DuringMergesSplitsAndRemovals) {
  crash(grow_and_shrink_graph, {"copying_->advance", "push", "split", "insert_above", "remove"});
}

TEST_P(PowerFailure, WhileTheCatalogMovesToANewJournal) {
  crash(replace_journal, {"start_journal"});
}

TEST_P(PowerFailure, WhileSpaceIsTakenAndGivenBack) { crash(grow_and_give_back, {"grow", "trim"}); }

TEST_P(PowerFailure, WhileRegionsAreEmptiedAndRemoved) {
  crash(remove_regions, {"copying_->advance", "restart", "remove_vacant"});
}

TEST_P(PowerFailure, DuringABackupLeavesAWholeCopyOrNone) { crash(back_up, {"finish_copy"}); }

TEST_P(PowerFailure, WhileAFailedBackupIsRemovedLeavesNoStore) { crash(abandon_copy, {"grow"}); }

TEST_P(PowerFailure, DuringRecoveryFromAnother) { crash_again(false); }

TEST_P(PowerFailure, DuringRecoveryFromAKill) { crash_again(true); }

TEST_P(PowerFailure, AfterAKillTakesBackNothingThatAFollowerSaw) {
  if (GetParam().attached) GTEST_SKIP() << "an attached store cannot be followed";
  crash_again(true, follow_and_read);
}

TEST_P(PowerFailure, AfterAKillTakesBackNothingThatAReadOnlyOpenSaw) {
  if (GetParam().attached) GTEST_SKIP() << "the reader here opens a directory";
  crash_again(true, open_only_to_read);
}

/// These are short, so each point gets many images.
void expect_no_bad_image(const Trial& trial, int rounds) {
  Examiner examiner;
  for (int round = 0; round < rounds; ++round) ASSERT_EQ(examiner.try_all(trial), "");
}

TEST(PowerFailureOnce, WhileWritesOverlapLeavesAPrefixOfThem) {
  expect_no_bad_image(record({}, overlap_writes), 8);
}

TEST(PowerFailureOnce, DuringAnUpgradeLeavesEitherVersion) {
  for (const Setting::Mode mode : {Setting::Mode::pmem, Setting::Mode::file})
    expect_no_bad_image(record({mode}, upgrade), 3);
}

TEST(PowerFailureOnce, AtEachStepOfFreeingAnAttachedRegionLosesNothing) {
  expect_no_bad_image(record({Setting::Mode::pmem, Shape::tree, true}, remove_regions), 1);
}

TEST(PowerFailureOnce, DuringARetryDoesNotBringBackTheWriteThatWasRejected) {
  expect_no_bad_image(record_retry_of_torn_value(), 1);
}

std::vector<Setting> power_settings() {
  std::vector<Setting> settings = directory_settings();
  for (const Setting::Mode mode : {Setting::Mode::pmem, Setting::Mode::file})
    settings.push_back({mode, Shape::tree, true});
  return settings;
}

INSTANTIATE_TEST_SUITE_P(On, PowerFailure, testing::ValuesIn(power_settings()),
                         testing::PrintToStringParamName());

}  // namespace
}  // namespace mckv::test
