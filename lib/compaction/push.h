// Moving copies down: the paper's `compact`, over the store's nodes. No record is copied on the
// way.
#pragma once

#include "compaction/limits.h"
#include "compaction/observation.h"
#include "graph/graph.h"

namespace mckv::detail {

/// What the shape of a buffer is, as the planner and the paper's `atCapacity` see it.
Observation::Buffer observe(const Graph& graph, const Node& node, const NodeState& state,
                            std::size_t index, const Limits& limits);

/// Moves a buffer of `node`, whose merge lock must be held, and goes on down that path for as long
/// as it finds a node at capacity. From `sealed` it moves the oldest memtable, as `sorted`.
void push(Graph& graph, const Limits& limits, const NodePtr& node, std::size_t buffer,
          TierPtr sorted = nullptr);

}  // namespace mckv::detail
