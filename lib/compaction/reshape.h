// Adding and removing nodes. No record is copied. The merge lock of the node must be held, and that
// of its parent if that is stored.
#pragma once

#include "graph/graph.h"

namespace mckv::detail {

/// Splits `node` sideways; or if it is the top, puts a parent above it. False if no key divides it.
[[nodiscard]] bool split(Graph& graph, const NodePtr& parent, const NodePtr& node);
void remove_if_vacant(Graph& graph, const NodePtr& parent, const NodePtr& node);

}  // namespace mckv::detail
