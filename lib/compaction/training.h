#pragma once

#include "compaction/limits.h"
#include "graph/graph.h"

namespace mckv::detail {

/// The dictionary to pack the records of `tiers` in `keys` with, which lie in one keyspace; null if
/// they are too few, or would gain nothing. It tries those that the keyspace has on a sample. If
/// none does nearly as well as when it was new, it trains another, in pages out of `room`.
DictionaryPtr choose_dictionary(Graph& graph, const Limits& limits, Reservation& room,
                                const std::vector<TierPtr>& tiers, const Range& keys);

}  // namespace mckv::detail
