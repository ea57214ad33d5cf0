// Every flush, fence and sync in the library is needed, and the simulator would notice its loss.
//
// The sites are found in the source. A call has no effect but on what is durable, so to leave one
// out is to replay a trace without the events that have its line on their stack.
#include "crash/call_sites.h"
#include "crash/chronicle.h"
#include "crash/destruction.h"
#include "crash/workloads.h"

namespace mckv::test {
namespace {

/// How hard to look for the harm. Most omissions show at once.
struct Effort {
  unsigned points_after_call = 4;
  unsigned random_images = 2;
};

class Omission : public testing::Test {
 protected:
  /// Strikes off the sites without which `trial` has a bad image.
  void try_without_each_site(const Trial& trial, Effort effort = {}) {
    resolve_stacks(trial.trace);
    std::erase_if(unproven_,
                  [&](const std::string& site) { return fails_without(trial, site, effort); });
  }

  /// The same for the recovery from a kill at each point of `trial`. What a killed writer left
  /// undone is the only reason for some of the syncs in an open.
  void try_after_kills(const Trial& trial, const Workload& recovery = reopen_and_write) {
    resolve_stacks(trial.trace);
    for_each_point(trial, [&](const Machine& machine, const Event& point) {
      if (machine.is_dirty() && !passes_function(point.stack, "create_with_pmdk")) {
        try_without_each_site(record_recovery(trial, machine, point, {}, 1, recovery), {12, 1});
      }
      return !unproven_.empty();
    });
  }

  [[nodiscard]] const std::set<std::string>& unproven() const { return unproven_; }

 private:
  bool fails_without(const Trial& trial, const std::string& site, Effort effort) {
    unsigned points_left = 0;
    const auto omits = [&](const Event& event) {
      if (!passes_site(event.stack, site)) return false;
      points_left = effort.points_after_call;
      return true;
    };
    std::string fault;
    const auto try_point = [&](const Machine& machine, const Event& point) {
      if (points_left == 0) return true;
      --points_left;
      for (const Luck& luck : examiner_.lucks_for(machine, effort.random_images)) {
        fault = examiner_.try_image(trial, machine.cut_power(luck), point.time, false);
        if (fault.empty()) continue;
        std::printf("without %s: %s\n", site.c_str(), fault.c_str());
        expect_sound_with_every_call(trial, point, luck);
        return false;
      }
      return true;
    };
    for_each_point(trial, try_point, omits);
    return !fault.empty();
  }

  /// Shows that it was the omission that did the harm.
  void expect_sound_with_every_call(const Trial& trial, const Event& at, const Luck& luck) {
    for_each_point(trial, [&](const Machine& machine, const Event& point) {
      if (&point != &at) return true;
      EXPECT_EQ(examiner_.try_image(trial, machine.cut_power(luck), point.time, false), "");
      return false;
    });
  }

  std::set<std::string> unproven_ = durability_sites();
  Examiner examiner_;
};

TEST_F(Omission, OfAnyFlushFenceOrSyncLeavesABadImage) {
  using Mode = Setting::Mode;
  ASSERT_FALSE(unproven().empty());
  for (const Mode mode : {Mode::file, Mode::pmem, Mode::synced_file}) {
    try_without_each_site(record({mode}, create_and_write));
  }
  try_without_each_site(record({Mode::file}, append_and_flush));
  try_without_each_site(record({Mode::file}, make_guides));
  try_without_each_site(record({Mode::file}, pack_and_unpack));
  try_without_each_site(record({Mode::pmem, Shape::tree, true}, create_and_write));
  try_without_each_site(record({Mode::file}, abandon_copy), {100, 24});
  try_without_each_site(record({Mode::file}, destroy_unfinished_copy), {4, 24});
  try_without_each_site(record({Mode::file}, back_up), {100, 0});
  try_without_each_site(record({Mode::file}, remove_regions), {4, 24});
  try_without_each_site(record({Mode::pmem}, upgrade), {100, 0});
  for (const Mode mode : {Mode::file, Mode::pmem})
    try_without_each_site(record_keyspaces({mode}, 0), {2, 0});
  try_without_each_site(record_write_below_a_stale_floor(), {100, 0});
  try_without_each_site(record_retry_of_torn_value(), {100, 0});
  try_without_each_site(record({Mode::pmem}, append_and_flush), {2, 40});
  try_after_kills(record({Mode::pmem}, live_briefly));
  try_after_kills(record({Mode::synced_file}, live_briefly), follow_and_read);
  try_after_kills(record({Mode::file}, live_briefly), open_only_to_read);
  EXPECT_EQ(unproven(), std::set<std::string>());
}

}  // namespace
}  // namespace mckv::test
