// The planner, as tables: a state in, and the work that it calls for out. No store and no thread.
#include "compaction/plan.h"

#include <gtest/gtest.h>

#include <functional>
#include <string>

namespace mckv::detail {
namespace {

using enum Reason;
using Seen = Observation;

constexpr std::size_t root = 16 * mib;

/// Such as "late merge 2 crowded": its urgency, its action, any buffer, and its reason.
std::string describe(const std::vector<Work>& works) {
  constexpr std::array urgencies = {"blocking", "late", "asked", "soon", "leisure"};
  constexpr std::array actions = {"prepare", "grow",   "seal",  "flush", "guide", "push", "split",
                                  "remove",  "survey", "sweep", "trim",  "merge", "tidy", "shrink"};
  constexpr std::array reasons = {
      "log_is_filling", "pool_is_filling", "sealed",  "idle_root", "replay",
      "full",           "crowded",         "vacant",  "unguided",  "under_way",
      "stale",          "rough",           "garbage", "loose",     "sharing",
      "costly_reads",   "evacuation",      "surplus", "room",      "asked"};
  std::string text;
  for (const Work& work : works) {
    text += std::string(text.empty() ? "" : ", ") +
            urgencies.at(static_cast<std::size_t>(work.urgency)) + " " +
            actions.at(static_cast<std::size_t>(work.action)) + " " +
            (work.buffer == nowhere ? "" : std::to_string(work.buffer) + " ") +
            reasons.at(static_cast<std::size_t>(work.reason));
  }
  return text;
}

/// A top with two edges, and its two leaves: 1 GiB that has been surveyed and needs nothing.
Seen at_rest() {
  return {.buffers = {{.node = 2, .level = 1, .has_edge = true, .node_buffers = 2},
                      {.node = 2, .level = 1, .has_edge = true},
                      {.node = 3, .tiers = 1, .weight_bytes = root, .node_buffers = 1},
                      {.node = 4, .tiers = 1, .weight_bytes = root, .node_buffers = 1}},
          .garbage = {.samples = 256, .paths = 2, .total_bytes = gib},
          .space = {.used_bytes = gib,
                    .free_bytes = 4 * root,
                    .reserve_bytes = 4 * root,
                    .merge_reserve_bytes = 3 * root}};
}

struct Row {
  const char* name;
  std::function<void(Seen&)> change;
  const char* work;
  Shape shape = Shape::tree;
};

void expect_rows(std::initializer_list<Row> rows) {
  for (const Row& row : rows) {
    Seen seen = at_rest();
    row.change(seen);
    EXPECT_EQ(describe(plan(seen, Limits(row.shape, {}, {}))), row.work) << row.name;
  }
}

void set(Seen& s, std::size_t buffer, std::size_t tiers, std::size_t weight_bytes) {
  s.buffers[buffer].tiers = tiers;
  s.buffers[buffer].weight_bytes = weight_bytes;
}
/// With all of it on the path of buffer 3.
void kill(Seen& s, double share) {
  s.garbage.dead_bytes = share * s.garbage.total_bytes;
  s.paths.push_back({.reason = garbage, .buffer = 3});
}

// clang-format off

TEST(Plan, OfTheRoot) {
  expect_rows({
      {"at rest", [](Seen&) {}, ""},
      {"a quarter full", [](Seen& s) { s.root = {1, true}; }, ""},
      {"half full", [](Seen& s) { s.root = {2, true}; }, "soon prepare log_is_filling"},
      {"nearly full", [](Seen& s) { s.root = {3, true}; s.space.pooled_bytes = 2 * gib; },
       "late prepare log_is_filling"},
      {"on a disk", [](Seen& s) { s.root = {3, true}; }, "soon prepare log_is_filling"},
      {"its next log is made", [](Seen& s) { s.root = {3, false}; }, ""},
      {"no room for a usual log", [](Seen& s) { s.root = {3, true}; s.space.is_short = true; }, ""},
      {"one sealed", [](Seen& s) { s.root.sealed = 1; s.callers.to_seal = true; },
       "soon flush sealed"},
      {"two sealed", [](Seen& s) { s.root.sealed = 2; }, "late flush sealed"},
      {"a third to seal", [](Seen& s) { s.root.sealed = 2; s.callers.to_seal = true; },
       "blocking flush sealed"},
      {"small writes pass a large one",
       [](Seen& s) { s.root = {0, false, 2, 3 * root}; s.callers.to_seal = true; },
       "soon flush sealed"},
      {"a large one does not",
       [](Seen& s) { s.root = {0, false, 2, 3 * root}; s.callers.to_seal_large = true; },
       "blocking flush sealed"},
      {"idle, and its log is most of the store",
       [](Seen& s) { s = {.root = {.held_bytes = root}, .idle_beats = 1}; }, "soon seal idle_root"},
      {"idle, and much may have expired",
       [](Seen& s) { s.root = {.record_bytes = root, .has_expired = true}; s.idle_beats = 1; },
       "soon seal idle_root"},
      {"idle, and little may have",
       [](Seen& s) { s.root = {.record_bytes = kib, .has_expired = true}; s.idle_beats = 1; }, ""},
  });
}

TEST(Plan, OfTheShapes) {
  expect_rows({
      {"eight tiers", [](Seen& s) { set(s, 2, 8, root); }, ""},
      {"nine", [](Seen& s) { set(s, 2, 9, root); }, "soon merge 2 crowded"},
      {"the most crowded first", [](Seen& s) { set(s, 2, 9, root); set(s, 3, 12, root); },
       "soon merge 3 crowded, soon merge 2 crowded"},
      {"but one that has begun before it",
       [](Seen& s) { s.buffers[2].is_being_merged = true; set(s, 3, 12, root); },
       "soon merge 2 under_way, soon merge 3 crowded"},
      {"it has waited", [](Seen& s) { set(s, 2, 9, root); s.buffers[2].waited_flushes = 6; },
       "late merge 2 crowded"},
      {"far too many, just opened", [](Seen& s) { set(s, 2, 33, root); }, "late merge 2 crowded"},
      {"crowded above, and small", [](Seen& s) { set(s, 1, 9, mib); }, "soon merge 1 crowded"},
      {"crowded above", [](Seen& s) { set(s, 1, 9, root / 2); }, "soon push 1 full"},
      {"heavy above", [](Seen& s) { set(s, 0, 1, 2 * root); }, "soon push 0 full"},
      {"a heavy leaf splits first", [](Seen& s) { set(s, 3, 9, 2 * root); },
       "soon split 3 full, soon merge 3 crowded"},
      {"the leaves of a large store are larger",
       [](Seen& s) { set(s, 3, 1, 3 * root); s.buffers[3].store_bytes = 64 * root; }, ""},
      {"but only so large", [](Seen& s) { set(s, 3, 1, 8 * root); s.buffers[3].store_bytes = 1000 * gib; },
       "soon split 3 full"},
      {"49 edges", [](Seen& s) { s.buffers[0].node_buffers = 49; }, "soon split 0 full"},
      {"vacant", [](Seen& s) { s.buffers[3].node_is_vacant = true; }, "soon remove 3 vacant"},
      {"time to spare", [](Seen& s) { set(s, 2, 4, root); set(s, 0, 3, root); s.was_written = true; },
       "leisure push 0 full, leisure merge 2 crowded"},
      {"not if that would copy",
       [](Seen& s) { set(s, 2, 4, root); s.buffers[2].has_overlaps = s.was_written = true; }, ""},
      {"a list's node is full", [](Seen& s) { set(s, 2, 1, 5 * root); set(s, 0, 1, 32 * root); },
       "soon push 2 full", Shape::list},
      {"a differential file never is", [](Seen& s) { set(s, 2, 8, gib); s.buffers[2].has_overlaps = s.was_written = true; }, "",
       Shape::differential},
  });
}

TEST(Plan, OfGuides) {
  const auto unguided = [](std::size_t buffer, std::size_t tiers, const std::function<void(Seen&)>& change) {
    return [=](Seen& s) {
      set(s, buffer, tiers, root);
      s.buffers[buffer].has_overlaps = s.was_written = true;
      s.buffers[buffer].is_in_top = buffer < 2;
      s.buffers[buffer].unguided_tiers = tiers - (buffer < 2 ? 0 : 1);
      change(s);
    };
  };
  expect_rows({
      {"a leaf", unguided(2, 2, [](Seen&) {}), "soon guide 2 unguided"},
      {"a small one", unguided(2, 2, [](Seen& s) { s.buffers[2].weight_bytes = kib; }), "leisure guide 2 unguided"},
      {"among garbage", unguided(2, 2, [](Seen& s) { kill(s, 0.14); }), "soon merge 3 garbage, leisure guide 2 unguided"},
      {"the top, which each flush changes", unguided(0, 4, [](Seen&) {}), "leisure guide 0 unguided"},
      {"cursors are waiting", unguided(0, 4, [](Seen& s) { s.is_sought = true; }), "soon guide 0 unguided"},
      {"they first get what is quick to make", unguided(2, 8, [](Seen& s) {
         s.is_sought = true; set(s, 3, 8, 2 * root - 1); s.buffers[3].has_overlaps = true;
         s.buffers[3].unguided_tiers = 7; s.buffers[3].light_tiers = 5; s.buffers[3].light_bytes = root / 8; }),
       "soon guide 3 unguided, soon guide 2 unguided"},
      {"a merge would outdate it", unguided(2, 9, [](Seen&) {}), "soon merge 2 crowded"},
      {"but cursors cannot wait for that", unguided(2, 9, [](Seen& s) { s.is_sought = true; }),
       "soon guide 2 unguided, soon merge 2 crowded"},
      {"nor for late merges", unguided(2, 2, [](Seen& s) { set(s, 3, 33, root); }),
       "late guide 2 unguided, late merge 3 crowded"},
      {"readers have asked for a merge", unguided(2, 4, [](Seen& s) { s.paths = {{costly_reads, false, 2}}; }),
       "soon merge 2 costly_reads"},
      {"a merge has begun", unguided(2, 4, [](Seen& s) { s.buffers[2].is_being_merged = true; }),
       "soon merge 2 under_way"},
      {"the store is only opened", unguided(2, 4, [](Seen& s) { s.was_written = false; }), ""},
      {"short of room", unguided(2, 4, [](Seen& s) { s.space.is_short = s.is_sought = true; }), ""},
      {"a close leaves a few tiers", unguided(2, 3, [](Seen& s) { s.callers.to_close = true; }), ""},
      {"and guides more", unguided(2, 4, [](Seen& s) { s.callers.to_close = true; }),
       "leisure guide 2 unguided"},
  });
}

TEST(Plan, OfGarbage) {
  expect_rows({
      {"just opened", [](Seen& s) { s.garbage = {.has_changed = true}; }, ""},
      {"open for a beat", [](Seen& s) { s.garbage = {.has_changed = true, .age_beats = 1}; },
       "soon survey stale"},
      {"nothing has changed", [](Seen& s) { s.garbage.age_beats = s.idle_beats = 1000; }, ""},
      {"much is written", [](Seen& s) { s.garbage.unsurveyed_bytes = gib / 15; }, "soon survey stale"},
      {"far more", [](Seen& s) { s.garbage.unsurveyed_bytes = gib / 4; }, "late survey stale"},
      {"little has expired", [](Seen& s) { s.garbage.expired_bytes = gib / 100.; }, ""},
      {"much has", [](Seen& s) { s.garbage.expired_bytes = gib / 50.; }, "soon survey stale"},
      {"11% dead", [](Seen& s) { kill(s, 0.11); }, ""},
      {"and idle", [](Seen& s) { kill(s, 0.07); s.idle_beats = 1; }, "soon merge 3 garbage"},
      {"14%, and short of room", [](Seen& s) { kill(s, 0.14); s.space.is_short = true; },
       "late merge 3 garbage"},
      {"14%", [](Seen& s) { kill(s, 0.14); }, "soon merge 3 garbage"},
      {"30%", [](Seen& s) { kill(s, 0.3); }, "late merge 3 garbage"},
      {"20% of a small store", [](Seen& s) { s.garbage.total_bytes = root; kill(s, 0.2); }, ""},
      {"some is above", [](Seen& s) { kill(s, 0.14); s.paths[0].buffer = 1; }, "soon push 1 garbage"},
      {"too few samples", [](Seen& s) { kill(s, 0.14); s.garbage.samples = 63; }, "soon survey rough"},
      {"the root has erased much", [](Seen& s) { s.garbage.doomed_bytes = gib / 2.; },
       "soon seal garbage"},
  });
}

TEST(Plan, OfRecordsThatShouldBePacked) {
  static constexpr auto loosen = [](Seen& s, double share) {
    s.garbage.loose_bytes = share * s.garbage.total_bytes;
    s.paths = {{loose, false, 3}};
  };
  expect_rows({
      {"40% are loose", [](Seen& s) { loosen(s, 0.4); }, ""},
      {"60%", [](Seen& s) { loosen(s, 0.6); }, "soon merge 3 loose"},
      {"80%", [](Seen& s) { loosen(s, 0.8); }, "late merge 3 loose"},
      {"all of a small store", [](Seen& s) { s.garbage.total_bytes = root; loosen(s, 1); }, ""},
      {"that is closed", [](Seen& s) { s.garbage.total_bytes = root; loosen(s, 1);
                                       s.callers.to_close = s.was_written = true; },
       "soon merge 3 loose"},
      {"7%, and idle", [](Seen& s) { loosen(s, 0.07); s.idle_beats = 1; }, "soon merge 3 loose"},
      {"a few, and no room", [](Seen& s) { loosen(s, 0.001); s.callers.for_room = true; },
       "blocking merge 3 loose"},
      {"but the rest is packed tight", [](Seen& s) { loosen(s, 0.001); s.callers.for_room = true;
                                                     s.space.used_bytes = gib / 4; }, ""},
  });
}

TEST(Plan, OfCallersAndReaders) {
  expect_rows({
      {"a flush", [](Seen& s) { s.paths = {{asked, true}}; }, "asked seal asked"},
      {"once sealed", [](Seen& s) { s.paths = {{asked, true}}; s.root.sealed = 1; },
       "asked flush asked, soon flush sealed"},
      {"a compaction", [](Seen& s) { s.paths = {{asked, false, 2}}; }, "asked merge 2 asked"},
      {"costly reads", [](Seen& s) { s.paths = {{costly_reads, false, 2}}; },
       "soon merge 2 costly_reads"},
      {"for long", [](Seen& s) { s.paths = {{costly_reads, false, 2, 6}}; },
       "late merge 2 costly_reads"},
      {"no room, and none to be had", [](Seen& s) { s.callers.for_room = true; }, ""},
      {"no room, and a little garbage", [](Seen& s) { s.callers.for_room = true; kill(s, 0.001); },
       "blocking merge 3 garbage"},
      {"no room, and a key has expired",
       [](Seen& s) { s.callers.for_room = true; s.garbage.expired_bytes = 1; },
       "blocking survey stale"},
      {"short of room, and much is shared",
       [](Seen& s) { s.space.is_short = true; s.garbage.unswept_bytes = gib / 2.; },
       "late sweep sharing"},
      {"but it was swept lately",
       [](Seen& s) { s.space.is_short = true; s.garbage.unswept_bytes = gib / 5.; }, ""},
      {"the sweep goes on", [](Seen& s) { s.paths = {{sharing, false, 2}}; }, "late merge 2 sharing"},
      {"no room, though the garbage has been merged",
       [](Seen& s) { s.callers.for_room = s.garbage.has_stranded = true; s.garbage.unswept_bytes = 1; },
       "blocking sweep sharing"},
      {"and swept", [](Seen& s) { s.callers.for_room = s.garbage.has_stranded = true; }, ""},
      {"no room, and a merge holds some",
       [](Seen& s) { s.callers.for_room = s.buffers[2].is_being_merged = true; },
       "blocking merge 2 under_way"},
  });
}

TEST(Plan, OfAClose) {
  const auto closing = [](bool was_written, const std::function<void(Seen&)>& change) {
    return [=](Seen& s) { s.callers.to_close = true; s.was_written = was_written; change(s); };
  };
  expect_rows({
      {"little to replay", closing(true, [](Seen& s) { s.root = {3, true, 1, mib, kib}; }), ""},
      {"much", closing(false, [](Seen& s) { s.root.record_bytes = mib; }), "soon seal replay"},
      {"it has written", closing(true, [](Seen& s) { set(s, 2, 9, root); set(s, 3, 4, root); }),
       "soon merge 2 crowded"},
      {"fewer tiers than a long run may have", closing(true, [](Seen& s) { set(s, 2, 6, root); }),
       "leisure merge 2 crowded"},
      {"it has only read", closing(false, [](Seen& s) { set(s, 2, 9, root); }), ""},
      {"garbage", closing(true, [](Seen& s) { kill(s, 0.14); }), "soon merge 3 garbage"},
      {"out of time", closing(true, [](Seen& s) { kill(s, 0.14); s.callers.out_of_time = true; }), ""},
      {"stragglers stay",
       closing(true, [](Seen& s) { s.space.is_evacuating = true; s.paths = {{evacuation, false, 2}}; }),
       "soon shrink surplus"},
  });
}

TEST(Plan, OfSpace) {
  const auto idle_for = [](std::uint64_t beats, unsigned regrowths) {
    return [=](Seen& s) { s.space.regions = 3; s.space.regrowths = regrowths; s.idle_beats = beats; };
  };
  const auto evacuating = [](std::uint64_t beats) {
    return [=](Seen& s) {
      s.space.is_evacuating = true; s.paths = {{evacuation, false, 2}}; s.idle_beats = beats;
    };
  };
  expect_rows({
      {"a busy store keeps pages", [](Seen& s) { s.space.free_bytes = 6 * root; s.was_written = true; }, ""},
      {"an idle one does not", [](Seen& s) { s.space.free_bytes = 5 * root; s.idle_beats = 1; },
       "soon trim surplus"},
      {"but not those that it is backing for a log",
       [](Seen& s) { s.space.free_bytes = 5 * root; s.idle_beats = 1; s.root = {2, true}; },
       "soon prepare log_is_filling"},
      {"far too many", [](Seen& s) { s.space.free_bytes = gib; s.was_written = true; },
       "late trim surplus"},
      {"its pools are filling", [](Seen& s) { s.space.pooled_bytes = gib + root; s.root.quarters = 1; },
       "soon grow pool_is_filling"},
      {"it is no longer written", [](Seen& s) { s.space.pooled_bytes = gib + root; }, ""},
      {"readers have let go", [](Seen& s) { s.space.is_untidy = true; }, "soon tidy surplus"},
      {"idle for a moment", idle_for(4, 0), ""},
      {"for a second", idle_for(5, 0), "soon shrink surplus"},
      {"it has grown again twice", idle_for(19, 2), ""},
      {"and has waited four times as long", idle_for(20, 2), "soon shrink surplus"},
      {"ten minutes is always enough", idle_for(3000, 100), "soon shrink surplus"},
      {"a straggler", evacuating(5), "soon merge 2 evacuation"},
      {"a write ends that", evacuating(0), "soon shrink surplus"},
  });
}

TEST(Plan, OfSetbacks) {
  expect_rows({
      {"a leaf that no key divides",
       [](Seen& s) { set(s, 2, 9, gib); set(s, 3, 1, gib); s.setbacks = {{Action::split, full, 3}}; },
       "soon split 3 full, soon merge 2 crowded"},
      {"a caller tries for itself",
       [](Seen& s) {
         set(s, 2, 9, root); s.paths = {{asked, false, 2}}; s.setbacks = {{Action::merge, crowded, 3}};
       },
       "asked merge 2 asked"},
      {"damage stops all but callers",
       [](Seen& s) { s.root.sealed = 2; s.paths = {{asked, false, 2}}; s.is_damaged = true; },
       "asked merge 2 asked"},
  });
}

// clang-format on

TEST(Plan, LeavesRoomForAMergeInKeyOrderAndThatForAnEraseOfARange) {
  Seen seen = at_rest();
  seen.paths = {{asked, false, 2}, {costly_reads, false, 3}};
  const std::vector<Work> works = plan(seen, Limits(Shape::tree, {}, {}));
  ASSERT_EQ(works.size(), 2U);
  EXPECT_EQ(works[0].room_bytes, Limits::last_reserve_bytes);
  EXPECT_GT(works[1].room_bytes, root);
}

TEST(Plan, MergesTheNewestTiersThatAreOfAboutOneSize) {
  const std::vector<std::size_t> weights = {1, 1, 1, 2, 50, 1000};
  EXPECT_EQ(tiers_to_merge(weights, 6), 0U);
  EXPECT_EQ(tiers_to_merge(weights, 5), 4U);
  EXPECT_EQ(tiers_to_merge(weights, 1), 6U);
  EXPECT_EQ(tiers_to_merge(std::span(weights).first(1), 0), 1U);
}

TEST(TiersToPack, AreTheLooseOnesAndThoseThatAreNotMuchLarger) {
  const std::array<std::size_t, 5> weights{1, 10, 20, 200, 300};
  EXPECT_EQ(tiers_to_pack(weights, 1, 0), 1U);
  EXPECT_EQ(tiers_to_pack(weights, 2, 0), 3U);
  EXPECT_EQ(tiers_to_pack(weights, 4, 0), 5U);
  EXPECT_EQ(tiers_to_pack(weights, 1, 2), 3U);
  EXPECT_EQ(tiers_to_pack(weights, 0, 0), 5U);
}

}  // namespace
}  // namespace mckv::detail
