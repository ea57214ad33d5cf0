#pragma once

#include "compaction/limits.h"
#include "compaction/plan.h"
#include "graph/graph.h"
#include "graph/guide_maker.h"

namespace mckv::detail {

/// What `Observation::Buffer` says of guides.
struct GuideWants {
  std::size_t unguided_tiers = 0;
  std::size_t light_tiers = 0;
  std::size_t light_bytes = 0;
};
GuideWants guide_wants(const Buffer& buffer, const Limits& limits);

/// Gives a buffer a new guide, in stints. Searches cannot tell, and newer tiers may arrive
/// meanwhile. The node's merge lock must be held for as long as it lives. For one thread at a time.
class Guiding : Immovable {
 public:
  Guiding(Graph& graph, const Limits& limits, NodePtr node, std::size_t index, const Work& work);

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
