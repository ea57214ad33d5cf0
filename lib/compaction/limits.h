#pragma once

#include <mckv/options.h>

#include <algorithm>
#include <bit>

#include "base/sync.h"
#include "compaction/tuning.h"
#include "run/layout.h"

namespace mckv::detail {

/// Every number that compaction is steered by, with its reason. A plain value. A *root*, as a size,
/// is `root_bytes`, and a *beat* is one period of the timer.
struct Limits {
  Limits(Shape its_shape, const Options& options, const Tuning& tuning)
      : shape(its_shape),
        root_bytes(std::min(options.root_bytes, gib)),
        max_bytes(options.max_bytes),
        max_edges(tuning.max_edges),
        max_tiers(tuning.max_tiers),
        stint_bytes(tuning.stint_bytes),
        least_trained_bytes(tuning.least_trained_bytes) {
    if (options.max_bytes != 0)
      root_bytes = std::min(root_bytes, options.max_bytes / roots_under_cap);
    if (tuning.root_bytes != 0) root_bytes = tuning.root_bytes;
    if (max_edges == 0) max_edges = usual_edges * std::min<std::size_t>(breadth(), 3);
  }

  Shape shape;
  std::size_t root_bytes;
  std::size_t max_bytes;
  std::size_t max_edges;
  std::size_t max_tiers;
  std::size_t stint_bytes;
  std::size_t least_trained_bytes;

  // The shapes.

  /// A capped store has room for this many roots, so that its logs and reserve take little of it.
  static constexpr std::size_t roots_under_cap = 64;
  /// A tree's leaf splits at this many roots, and a buffer above moves down.
  static constexpr std::size_t leaf_roots = 2;
  static constexpr std::size_t usual_edges = 16;
  /// Each level and each leaf costs a seek some misses. So a large store's leaves grow to this many
  /// times the size, and its nodes have up to three times the edges. A small root has less of both,
  /// since its flushes would be cut too fine.
  [[nodiscard]] std::size_t breadth() const {
    return std::clamp<std::size_t>(root_bytes / (4 * mib), 1, 4);
  }
  static constexpr std::size_t leaves_before_growth = 16;
  /// Moving down is free and merging is not, so crowded tiers move once they are this part of a
  /// root.
  static constexpr std::size_t least_moved_part = 3;
  /// A list's first node holds this many roots, and each next one that many times as much.
  static constexpr double first_list_roots = 4;
  static constexpr double list_growth = 8;
  /// Tiers whose keys do not overlap are joined with no copying, so leisure leaves only this many.
  static constexpr std::size_t few_tiers = 2;
  /// A guide is made again for each new tier, so it leaves out those beyond this many roots.
  static constexpr std::size_t guided_roots = 4;
  /// Cursors that are waiting first get a guide to the newest tiers alone, if there are this many
  /// and the others weigh more.
  static constexpr std::size_t least_light_tiers = 3;
  /// A guide also costs a commit, so a smaller buffer gets one only at leisure, or for cursors.
  static constexpr std::size_t guided_ahead_bytes = mib;
  /// A merge takes in each older tier that is not larger than what it has by about this ratio.
  static constexpr double least_tier_ratio = 2.25;

  [[nodiscard]] std::size_t leaf_bytes(std::size_t store_bytes) const {
    return std::clamp(store_bytes / leaves_before_growth, leaf_roots * root_bytes,
                      breadth() * leaf_roots * root_bytes);
  }
  [[nodiscard]] std::size_t chunk_bytes() const {
    return std::clamp(round_up(root_bytes / 64, page_bytes), 16 * kib, max_chunk_bytes);
  }
  /// A flush's run is cut for every leaf, and the chunk at each cut stays until both sides are
  /// merged. So its chunks are smaller, where the log is.
  [[nodiscard]] std::size_t flush_chunk_bytes(std::size_t log_bytes) const {
    return std::min(chunk_bytes(), std::max(round_up(log_bytes / 128, page_bytes), 64 * kib));
  }
  /// A merge commits after about this much, so that the space of its inputs comes back.
  [[nodiscard]] std::size_t merge_step_bytes() const { return 3 * root_bytes; }
  /// What a step has copied takes space twice until it commits, as garbage does. So a merge for
  /// garbage takes shorter steps, unless the store is too large for that to matter.
  [[nodiscard]] std::size_t thrifty_step_bytes(std::size_t used_bytes) const {
    return std::clamp(used_bytes / 48, root_bytes / 4, merge_step_bytes());
  }
  /// A merge copies stretches that are shorter than this, even if nothing in them changes.
  [[nodiscard]] std::size_t least_slice_bytes() const { return root_bytes / 16; }

  // Pace.

  /// A flush is late once this many memtables are sealed, and a writer waits rather than seal more.
  static constexpr std::size_t max_sealed = 2;
  /// Other work is late once it has waited for this many flushes, which lets workers ride out a
  /// burst; or once a buffer has this many times its tiers, which a reopen does not forget.
  static constexpr std::uint64_t patience_flushes = 6;
  static constexpr std::size_t late_tiers_ratio = 4;
  /// While work is late, writers do this many bytes of it for each that they write. That is more
  /// than a store amplifies its writes, so they catch up alone.
  static constexpr std::size_t help_ratio = 16;
  /// The last few logs of a store that is short of room must pay for a sweep of it.
  static constexpr std::size_t tight_help_ratio = 64;
  /// What a stint counts for beside its copying, since it may have a commit.
  [[nodiscard]] std::size_t least_effort_bytes() const {
    return std::min(stint_bytes / 8, root_bytes / 2);
  }
  /// Reading a record takes as long as copying this many more bytes of it.
  static constexpr std::size_t record_effort_bytes = 48;
  /// A merge that packs has stints this many times shorter.
  static constexpr std::size_t packing_slowdown = 4;
  /// If others are doing all of the late work, a writer pauses this long for each MiB.
  static constexpr Duration late_pause = std::chrono::milliseconds(2);
  /// How long a call that frees space waits for readers to let go of it, and how long a step does.
  static constexpr Duration reader_patience = std::chrono::milliseconds(200);
  static constexpr Duration step_patience = std::chrono::milliseconds(1);
  /// No more nodes that can wait are observed at once, so that a large graph is quick to plan for.
  static constexpr std::size_t max_leisure_nodes = 16;
  /// Readers' reports beyond this many are dropped. If the cost goes on, they report it again.
  static constexpr std::size_t max_costly_paths = 32;

  // Garbage.

  /// The share of the runs that may be dead, while the store is written and once it is idle. Each
  /// point more makes steady overwrites about 2% quicker.
  static constexpr double busy_garbage = 0.12;
  static constexpr double idle_garbage = 0.05;
  /// While it is written a root's worth may always be, up to this share. Otherwise each flush into
  /// a small store would have much of it rewritten.
  static constexpr double small_store_garbage = 0.25;
  /// Loose records are quicker to merge and to seek in. So while the store is written they wait
  /// until
  /// they are this share of it and, but for a close, that many roots. Writers help only beyond the
  /// second pair. In a store that is idle or short of room they count as garbage.
  static constexpr double busy_loose = 0.5;
  static constexpr std::size_t busy_loose_roots = 4;
  static constexpr double late_loose = 0.75;
  static constexpr std::size_t late_loose_roots = 32;
  /// Fewer loose records are not packed by themselves.
  static constexpr std::size_t least_packed_bytes = 32 * page_bytes;
  /// Each repacking of a full store makes room for a little more, without end. So a write is
  /// refused once that would be under this part of what packing has saved.
  static constexpr double least_repacking_part = 64;
  /// A flush will come anyway in a store that is written, so only this many roots of garbage behind
  /// the root's erases bring it on.
  static constexpr std::size_t doomed_roots = 4;
  /// A store that is short of room is swept if this share of it has been written since the last
  /// sweep. More often would gain under 1%.
  static constexpr double unswept_share = 0.35;
  /// So is one that has reached this share of its cap, while there is still writing to pace that
  /// by.
  static constexpr double nearly_full = 0.85;
  /// A survey is out of date once this part of the store has been written, or that part expired.
  static constexpr std::size_t surveys_per_rewrite = 16;
  static constexpr double surveys_per_expiry = 64;
  /// Enough to know the store's dead share to 2%, and a path's to 6%; and as many as take a stint.
  static constexpr std::size_t store_samples = scheduled ? 4 : 256;
  static constexpr std::size_t path_samples = scheduled ? 2 : 32;
  static constexpr std::size_t stint_samples = 4 * store_samples;
  /// The worst paths that are offered at once, which is one for each of the most workers.
  static constexpr std::size_t max_workers = 8;

  // Idling and closing.

  /// An idle root is flushed if it holds this much that may have expired, or its logs are over
  /// twice the live data and this.
  static constexpr std::size_t idle_root_bytes = mib;
  /// Regions are given back after this many idle beats. That doubles, up to ten minutes, each time
  /// that the store grows again, so that pauses between bursts cost few pools.
  static constexpr std::uint64_t shrink_beats = 5;
  static constexpr std::uint64_t most_shrink_beats = 3000;
  /// A close leaves no more in the logs than this, which takes about as long to replay as the rest
  /// of an open.
  static constexpr std::size_t replayed_bytes = 128 * kib;
  /// A close merges for this many roots, and then to the next commit.
  static constexpr std::size_t closing_roots = 1;
  /// It leaves this many more tiers than leisure would, so that most closes need no merge.
  static constexpr std::size_t closing_tiers = 2;

  // Room.

  /// Logs start this small, so that a small store stays small, and shrink to that in a full one.
  static constexpr std::size_t first_log_bytes = mib;
  static constexpr std::size_t least_log_bytes = 64 * kib;
  /// Logs and the reserve take about five logs' worth, so a smaller store has logs of half a root.
  static constexpr std::size_t roots_in_large_store = 24;
  /// For the log of an `erase_range` and its commits. No merge and no other write may take it.
  static constexpr std::size_t last_reserve_bytes = 3 * least_log_bytes;
  /// That, and a few chunks of the largest records.
  static constexpr std::size_t least_reserve_bytes = last_reserve_bytes + 512 * kib;
  /// A store that is written may have this part of itself backed and free, beyond what it needs.
  static constexpr std::size_t spare_part = 32;
  /// Making a pool holds a writer up, and for long where libpmemobj insists on allocating it whole.
  /// So a store that is written begins the next when this part of itself is left.
  static constexpr std::size_t growth_lead_part = 4;
  static constexpr std::size_t slow_growth_bytes = 48 * mib;
  /// Giving pages back is this many times as quick as copying them.
  static constexpr std::size_t trim_ratio = 4;

  /// The size of a new log in a store of `used_bytes`.
  [[nodiscard]] std::size_t log_bytes(std::size_t used_bytes) const {
    const std::size_t most_bytes =
        used_bytes / roots_in_large_store >= root_bytes ? root_bytes : root_bytes / 2;
    return std::min(root_bytes,
                    std::max(std::min(most_bytes, std::bit_floor(used_bytes)), first_log_bytes));
  }
  /// The part of the reserve that is for merges.
  [[nodiscard]] std::size_t merge_reserve_bytes(std::size_t used_bytes,
                                                std::size_t journal_bytes) const {
    const std::size_t catalog_bytes = std::max(used_bytes / 256, journal_bytes);
    // Each step of a merge ends a run, which rounds up to pages. With a small root that adds up.
    const std::size_t rounding_bytes =
        used_bytes / std::max(root_bytes, min_root_bytes) * page_bytes;
    // Merges reserve out of this. It also stands for free space that is in pieces too small to use:
    // with half as much, a store full of large records may find no piece for a flush.
    const std::size_t slack_bytes = std::min(used_bytes / 16, 3 * root_bytes);
    return least_reserve_bytes + catalog_bytes + rounding_bytes + log_bytes(used_bytes) / 2 +
           slack_bytes;
  }
};

}  // namespace mckv::detail
