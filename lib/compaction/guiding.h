#pragma once

#include "compaction/limits.h"
#include "graph/graph.h"
#include "graph/guide_maker.h"

namespace mckv::detail {

/// How many of a buffer's newest tiers should share a guide; 0 if none should.
std::size_t tiers_to_guide(const Buffer& buffer, const Limits& limits);

/// Gives a buffer a new guide, in stints. Searches cannot tell, and newer tiers may arrive
/// meanwhile. The node's merge lock must be held for as long as it lives. For one thread at a time.
class Guiding : Immovable {
 public:
  /// It never takes the last `leaving_bytes` of the store.
  Guiding(Graph& graph, const Limits& limits, NodePtr node, std::size_t index,
          std::size_t leaving_bytes);

  /// Does one stint, and returns whether that was the last.
  bool advance(std::size_t& effort_bytes);

 private:
  Graph& graph_;
  const Limits& limits_;
  NodePtr node_;
  std::size_t index_;
  Reservation room_;
  std::vector<TierPtr> tiers_;
  GuideMaker maker_{tiers_};
};

}  // namespace mckv::detail
