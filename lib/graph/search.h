// Searches of the store's nodes: the paper's, for a key, and one for any later write. Call these
// within an epoch; what they give is valid until it ends.
#pragma once

#include "graph/graph.h"
#include "record/range_set.h"

namespace mckv::detail {

/// The instant that a search reads.
struct AsOf {
  /// The writes that are visible now. The runs hold only such writes, and may have dropped all
  /// but the newest, so there a search takes whatever it finds.
  static AsOf present(const Graph& graph) {
    MCKV_TRACE(const trace::Indivisible indivisible);
    const Timestamp now = graph.now();
    MCKV_TRACE(trace::reads_present(*graph.root(), now));
    return {*graph.root(), now, end_of_time};
  }
  static AsOf instant(const Instant& instant) {
    MCKV_TRACE(trace::reads_snapshot(instant.timestamp()));
    return {instant.root(), instant.timestamp(), instant.timestamp()};
  }
  /// For a writer: a timestamp that it has kept, or with the root locked `end_of_time`.
  static AsOf timestamp(const Graph& graph, Timestamp at) { return parts(graph, at, at); }
  /// The same, or for compaction, with a timestamp for each part of the graph.
  static AsOf parts(const Graph& graph, Timestamp in_dram, Timestamp in_runs) {
    MCKV_TRACE(trace::reads_for_a_writer());
    return {*graph.root(), in_dram, in_runs};
  }

  Node& root;
  Timestamp in_dram;
  Timestamp in_runs;
};

/// The newest copy of `key`. If that was packed, its value lies in `scratch`.
Copy search(const HashedKey& key, const AsOf& as_of, std::string& scratch);

/// The same, for a caller that has done its own `look_ahead`.
Copy search_prefetched(const HashedKey& key, const AsOf& as_of, std::string& scratch);

/// Whether any key in `keys` was written or erased after `since`, and no later than `until`, which
/// may be `end_of_time` if the root is locked. It may also say so of a later write. An `Instant`
/// must be watching the writes from `since`. The cost follows what was written meanwhile, not what
/// the range holds.
bool written_since(Graph& graph, const RangeSet& keys, Timestamp since, Timestamp until);

/// The last node on the path of `key`. The path's buffers are given to `visit` in order.
template <class Visit>
Node& walk_path(Node& root, Start start, const Visit& visit) {
  for (Node* node = &root;;) {
    schedule_point("hop");
    const NodeState& state = node->state();
    const Buffer& buffer = state.buffer_for(start);
    if (!visit(state, buffer) || !buffer.next) return *node;
    node = buffer.next.get();
  }
}

}  // namespace mckv::detail
