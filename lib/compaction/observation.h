// All that the planner knows of a store: its state at one time, as plain values. What is not said
// to count from the open can be had from a store that has just been opened.
#pragma once

#include <cstddef>
#include <cstdint>
#include <vector>

namespace mckv::detail {

/// Of two that are as urgent, the earlier goes first: what writers need next, then what copies
/// nothing and leaves less to merge.
enum class Action : std::uint8_t {
  prepare,  ///< Make the next log, so that no writer waits for its pages.
  grow,     ///< Make the next pool, for the same reason.
  seal,     ///< Seal the root's memtable, and start none.
  flush,    ///< Sort the oldest sealed memtable into a tier of the top.
  guide,    ///< Give a buffer's newest tiers one dense index.
  push,     ///< Move a buffer's tiers down its edge.
  split,
  remove,
  survey,  ///< Sample the runs for garbage.
  sweep,   ///< Begin to compact every path, in key order.
  trim,    ///< Give free pages to the file system.
  merge,   ///< Merge a buffer's newest tiers.
  tidy,    ///< Free what readers and followers have let go of.
  shrink,  ///< Begin an evacuation, or end it and remove the regions that are empty.
};

enum class Reason : std::uint8_t {
  log_is_filling,
  pool_is_filling,
  sealed,
  idle_root,  ///< It keeps far more space than it needs, or copies that have expired.
  replay,     ///< The next open would take long.
  full,
  crowded,
  vacant,
  unguided,
  under_way,
  stale,  ///< Too much has happened since the last survey.
  rough,  ///< The survey has too few samples to tell paths apart.
  garbage,
  loose,    ///< Most of what the path wastes is only waiting to be packed.
  sharing,  ///< A run that buffers share keeps its index and end chunks until all have merged it.
  costly_reads,
  evacuation,
  surplus,  ///< Of pages or regions.
  room,     ///< A write is waiting for it.
  asked,
};

/// Whether it is a survey that finds the paths for it.
constexpr bool is_waste(Reason reason) {
  return reason == Reason::garbage || reason == Reason::loose;
}

struct Observation {
  /// The memtables: the root's and those that are sealed.
  struct Root {
    unsigned quarters = 0;  ///< How full the root's is.
    bool needs_log = false;
    std::size_t sealed = 0;
    std::size_t largest_bytes = 0;  ///< The capacity of the largest.
    std::size_t record_bytes = 0;
    std::size_t blob_bytes = 0;
    std::size_t held_bytes = 0;  ///< By logs and blobs.
    std::size_t live_bytes = 0;  ///< An estimate of what a flush would write.
    bool has_expired = false;
  };

  struct Buffer {
    std::uint64_t node = 0;
    unsigned level = 0;
    std::size_t tiers = 0;
    std::size_t weight_bytes = 0;
    std::size_t store_bytes = 0;  ///< All that the store uses.
    bool is_in_top = false;       ///< Then each flush gives it a tier.
    bool has_edge = false;
    bool has_overlaps = false;  ///< Between the keys of its tiers.
    /// Of those that should share a guide. A second guide counts as one.
    std::size_t unguided_tiers = 0;
    /// The newest of those, if a guide to them alone would be much quicker to make; otherwise 0.
    std::size_t light_tiers = 0;
    std::size_t light_bytes = 0;
    /// For a node's first buffer, how many it has; otherwise 0.
    std::size_t node_buffers = 0;
    bool node_is_vacant = false;
    bool is_being_merged = false;
    /// Since the open, and since it last needed no work.
    std::uint64_t waited_flushes = 0;
  };

  /// A path on which all that is older than some time should go to the bottom, and be merged there.
  struct Path {
    Reason reason = Reason::garbage;
    /// Some of that is still in a memtable. Otherwise `buffer` is the first that has any, or else
    /// the bottom.
    bool in_dram = false;
    std::size_t buffer = 0;
    std::uint64_t waited_flushes = 0;
  };

  /// What the last survey found, less what has been merged since. All 0 if there are no runs.
  struct Garbage {
    std::size_t samples = 0;
    std::size_t paths = 0;  ///< That the store had.
    double total_bytes = 0;
    double dead_bytes = 0;
    double doomed_bytes = 0;   ///< Dead once the root has been flushed.
    double loose_bytes = 0;    ///< Live, and not packed though it should be.
    double expired_bytes = 0;  ///< Live then, and expired now.
    /// At most about this much more can have been killed by what has been flushed since.
    std::size_t unsurveyed_bytes = 0;
    bool has_changed = false;  ///< By anything that can kill a copy. True before the first survey.
    std::uint64_t age_beats = 0;
    /// Flushed since the last sweep. Until the first, all that lies above the oldest tiers counts.
    double unswept_bytes = 0;
    /// Since the open, a merge has been for garbage. Those go in any order, and leave shared runs
    /// behind.
    bool has_stranded = false;
  };

  struct Space {
    std::size_t used_bytes = 0;
    std::size_t free_bytes = 0;  ///< Backed.
    std::size_t reserve_bytes = 0;
    std::size_t merge_reserve_bytes = 0;
    bool is_short = false;  ///< The last log could not have its usual size.
    bool is_untidy = false;
    std::size_t pooled_bytes = 0;  ///< Of its pool files, if they are memory and so slow to make.
    std::size_t regions = 1;
    bool is_evacuating = false;
    unsigned regrowths = 0;  ///< Since the open: how often it has grown after shrinking.
  };

  /// What threads are waiting for, beside paths.
  struct Callers {
    bool to_seal = false;
    bool to_seal_large = false;  ///< For a write that is larger than a root.
    bool for_room = false;
    bool to_shrink = false;
    bool to_close = false;
    bool out_of_time = false;  ///< The close has merged as much as it may.

    void operator|=(const Callers& other) {
      for (const auto want : {&Callers::to_seal, &Callers::to_seal_large, &Callers::for_room,
                              &Callers::to_shrink, &Callers::to_close, &Callers::out_of_time})
        this->*want |= other.*want;
    }
  };

  /// Work that has failed, or has changed nothing, and would do so again. `node` is 0 for none.
  struct Setback {
    Action action;
    Reason reason;
    std::uint64_t node = 0;

    friend bool operator==(const Setback&, const Setback&) = default;
  };

  Root root{};
  /// Of the stored nodes: all whose shape presses, some that can wait, and those on `paths`.
  std::vector<Buffer> buffers{};
  std::vector<Path> paths{};  ///< Those with garbage are the worst few, worst first.
  Garbage garbage{};
  Space space{};
  Callers callers{};
  std::vector<Setback> setbacks{};
  bool is_sought = false;    ///< Since the last flush, cursors have spent much for want of guides.
  bool was_written = false;  ///< Since the open.
  std::uint64_t idle_beats = 0;
  bool is_damaged = false;  ///< Work has met damage or a failed sync.
};

}  // namespace mckv::detail
