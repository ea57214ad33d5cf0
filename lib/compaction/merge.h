// The two ways in which records are copied: from a sealed memtable, and from a buffer's tiers.
// Each writes a durable tier and changes nothing else.
#pragma once

#include <vector>

#include "compaction/room.h"

namespace mckv::detail {

/// What can still be seen of a memtable whose writes are all visible.
TierPtr sort_memtable(Graph& graph, const Policy& policy, Memtable& memtable);

struct MergeTask {
  std::vector<TierPtr> tiers;  ///< Consecutive, newest first.
  Range keys;
  /// Nothing older lies below the tiers, so their tombstones have nothing more to hide.
  bool bottom = false;
};

struct Merged {
  TierPtr tier;
  Range keys;  ///< As many of the task's first keys as one step takes.
};

/// One step. It ends early if `room` covers no more.
Merged merge_tiers(Graph& graph, const Policy& policy, const MergeTask& task, MergeRoom& room);

}  // namespace mckv::detail
