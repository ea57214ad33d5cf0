#pragma once

#include <string>

#include "graph/node.h"

namespace mckv::detail {

/// What is wrong with a stored node that the keys of `inset` lead to; empty if nothing is.
std::string fault_of(std::uint64_t id, const NodeState& state, const Range& inset);

/// Whether `node` and all below it are sound, and hold no copy newer than `flushed`. No step may be
/// under way.
bool is_well_formed(const Node& node, const Range& inset, Timestamp flushed);

}  // namespace mckv::detail
