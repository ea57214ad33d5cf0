// Point reads: the paper's `search`, over the store's nodes. Call these within an epoch; what they
// give is valid until it ends.
#pragma once

#include "graph/graph.h"

namespace mckv::detail {

/// The instant that a search reads.
struct AsOf {
  /// The writes that are visible now. The runs hold only such writes, and may have dropped all
  /// but the newest, so there a search takes whatever it finds.
  static AsOf present(const Graph& graph) { return {graph.now(), end_of_time}; }
  /// An instant that is kept by an `Instant`, or with the root locked `end_of_time`.
  static AsOf instant(Timestamp timestamp) { return {timestamp, timestamp}; }

  Timestamp in_dram;
  Timestamp in_runs;
};

/// The newest copy of `key`.
Copy search(Graph& graph, const HashedKey& key, AsOf as_of);

/// The same, for a caller that has done its own `look_ahead`.
Copy search_prefetched(Graph& graph, const HashedKey& key, AsOf as_of);

/// The last node on the path of `key`. The path's buffers are given to `visit` in order.
template <class Visit>
Node& walk_path(Graph& graph, Start start, const Visit& visit) {
  for (Node* node = graph.root().get();;) {
    schedule_point("hop");
    const NodeState& state = node->state();
    const Buffer& buffer = state.buffer_for(start);
    if (!visit(state, buffer) || !buffer.next) return *node;
    node = buffer.next.get();
  }
}

}  // namespace mckv::detail
