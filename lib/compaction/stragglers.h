// What keeps the regions at the end of a store from being given back.
#pragma once

#include <deque>

#include "graph/graph.h"

namespace mckv::detail {

/// Whether an evacuation is waiting for a merge to copy `slice`.
bool is_straggler(const Space& space, const Slice& slice);
/// The keys of all such slices, and of those whose guide it is waiting for, in order of where they
/// begin.
std::deque<Range> straggling_keys(Graph& graph);
/// Whether an evacuation may be waiting for a flush.
bool has_straggling_memtable(Graph& graph);
/// How many regions have to stay for the large values in runs, which no merge moves.
std::size_t regions_of_large_values(Graph& graph);

}  // namespace mckv::detail
