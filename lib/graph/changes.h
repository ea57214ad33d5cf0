#pragma once

#include "graph/graph.h"
#include "record/range_set.h"

namespace mckv::detail {

/// Whether any key in `keys` was written or erased after `since`, and no later than `until`, which
/// may be `end_of_time` if the root is locked. It may also say so of a later write. An `Instant`
/// must be watching the writes from `since`. The cost follows what was written meanwhile, not what
/// the range holds. Call within an epoch.
bool written_since(Graph& graph, const RangeSet& keys, Timestamp since, Timestamp until);

}  // namespace mckv::detail
