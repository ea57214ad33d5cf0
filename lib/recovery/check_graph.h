#pragma once

#include "graph/stored_graph.h"
#include "recovery/findings.h"

namespace mckv::detail {

/// Verifies every run of a graph, and time ordering: along the path of each key, each copy is newer
/// than all those after it and older than the logs. Loading the graph has verified its shape.
void check_graph(const Storage& storage, const StoredGraph& graph, Findings& findings,
                 Meter& meter);

}  // namespace mckv::detail
