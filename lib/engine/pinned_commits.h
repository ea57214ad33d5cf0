#pragma once

#include "graph/graph.h"

namespace mckv::detail {

/// Followers outlive writers. So before a writer takes the pages that its catalog leaves free, it
/// adopts those of each older commit that is still pinned. Call it after all else has been adopted.
void adopt_pinned_commits(Graph& graph);

}  // namespace mckv::detail
