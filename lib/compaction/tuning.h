#pragma once

#include <cstddef>
#include <functional>

namespace mckv::detail {

/// Who runs compaction jobs, besides the writers that help.
enum class Workers {
  tbb,      ///< A TBB task arena.
  threads,  ///< Plain threads: where TBB cannot run (after `fork`), or be followed (under TSan).
  none,     ///< Nobody, and no timer either, so that a run depends on its callers alone.
};

/// Settings that users never need. Tests shrink them to reach deep structures in a few writes.
struct Tuning {
  Workers workers = Workers::tbb;
  /// If not 0, replaces `Options::root_bytes`, and may be as little as 256.
  std::size_t root_bytes = 0;
  /// If not 0, the most edges that lead down from one node; at least 3.
  std::size_t max_edges = 0;
  /// The most tiers that wait for one edge; at least 1. A tree may keep fewer.
  std::size_t max_tiers = 8;
  /// How much is copied at a time, before the plan is looked at again: a few milliseconds' worth.
  std::size_t stint_bytes = std::size_t{2} << 20;
  /// Fewer records than this are packed with no dictionary, whose copies would take what it saved.
  std::size_t least_trained_bytes = std::size_t{128} << 10;
  /// Called after each structural step is published, before any other step can be.
  std::function<void()> after_step{};
};

}  // namespace mckv::detail
