// Reads get slower as tiers and tombstones pile up on a path. They count the extra work on the
// path's last node, and once they have spent a share of what a merge would cost, that merge is
// worth making.
#pragma once

#include <optional>
#include <string>
#include <string_view>

#include "graph/graph.h"

namespace mckv::detail {

/// A path that is worth merging.
struct CostlyPath {
  std::optional<std::string> key;  ///< None if it is guides that are wanted, on any path.
  bool in_dram = false;            ///< What slows the reads has yet to be flushed.
};

/// Adds `cost`, in probes of a run, to `node`. Returns true, and starts again from nothing, once
/// the sum would have paid for rewriting `path_bytes`.
bool add_read_cost(Node& node, std::size_t cost, std::size_t path_bytes);

/// The same for what guides would have saved. It returns true once between two flushes, and from
/// then on `wants_guides` does.
bool add_unguided_cost(Graph& graph, std::size_t cost);
bool wants_guides(Graph& graph);

/// Call within an epoch, for each get. It looks at only one in many, so that readers seldom write a
/// shared line.
std::optional<CostlyPath> count_get(Graph& graph, std::string_view key);

}  // namespace mckv::detail
