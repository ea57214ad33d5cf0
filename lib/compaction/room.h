// How much space compaction needs. Writes stop while that much, the *reserve*, is still free, so
// that a full store can flush, merge and take erases.
#pragma once

#include "compaction/policy.h"
#include "graph/graph.h"

namespace mckv::detail {

/// The size of a new log. Logs grow with the store, so that a small store stays small.
std::size_t usual_log_bytes(const Graph& graph, const Policy& policy);
/// The part of the reserve that is for merges.
std::size_t merge_reserve_bytes(const Graph& graph, const Policy& policy);
/// What must be left once a log of `log_bytes` has been made.
std::size_t reserve_bytes(const Graph& graph, const Policy& policy, std::size_t log_bytes);

inline std::size_t reserve_bytes(const Graph& graph, const Policy& policy) {
  return reserve_bytes(graph, policy, usual_log_bytes(graph, policy));
}

}  // namespace mckv::detail
