#include "compaction/guiding.h"

#include <algorithm>

namespace mckv::detail {
namespace {

std::vector<TierPtr> guided_tiers(const Buffer& buffer, const Limits& limits) {
  const auto tiers = std::span(buffer.tiers).first(tiers_to_guide(buffer, limits));
  return {tiers.begin(), tiers.end()};
}

}  // namespace

std::size_t tiers_to_guide(const Buffer& buffer, const Limits& limits) {
  // Keys that arrive in order need none: a seek reads only the tier that its start lies in.
  if (buffer.tiers.empty() || (buffer.tiers.size() > 1 && !buffer.has_overlaps)) return 0;
  // The oldest tier of a path has most of its keys. One group of that costs a seek less than a
  // guide to it would cost in space.
  const auto newer = std::span(buffer.tiers).first(buffer.tiers.size() - (buffer.next ? 0 : 1));
  const auto tiers = newer.first(Guide::reach(newer, Limits::guided_roots * limits.root_bytes));
  return std::ranges::all_of(tiers, [](const TierPtr& tier) { return tier->slices().empty(); })
             ? 0
             : tiers.size();
}

Guiding::Guiding(Graph& graph, const Limits& limits, NodePtr node, std::size_t index,
                 std::size_t leaving_bytes)
    : graph_(graph),
      limits_(limits),
      node_(std::move(node)),
      index_(index),
      room_(graph.space(), leaving_bytes),
      tiers_(guided_tiers(graph.pin(*node_)->buffers[index], limits)) {
  assert(node_->merge_mutex.is_held());
}

bool Guiding::advance(std::size_t& effort_bytes) {
  if (tiers_.empty()) return true;
  const std::size_t key_bytes =
      Limits::record_effort_bytes + graph_.pin(*node_)->buffers[index_].mean_record_bytes / 4;
  std::optional<DenseIndex> index = maker_.advance(limits_.stint_bytes / key_bytes + 1);
  effort_bytes +=
      index ? std::min(index->size * key_bytes, limits_.stint_bytes) : limits_.stint_bytes;
  if (!index) return false;

  GuidePtr guide = Guide::write(graph_.space(), room_, std::move(*index), tiers_);
  const Lock lock(node_->mutex);
  NodeState state = graph_.draft(*node_);
  Buffer& buffer = state.buffers[index_];
  assert(guide->place_among(buffer.tiers) < buffer.tiers.size());
  buffer.guide = std::move(guide);
  MCKV_TRACE(trace::intends("rewrite", {node_.get()}));
  graph_.apply(Step().then(node_, std::move(state)));
  return true;
}

}  // namespace mckv::detail
