#include "compaction/guiding.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// How many of its newest tiers should share a guide; 0 if none should.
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

std::vector<TierPtr> guided_tiers(const Buffer& buffer, const Limits& limits, const Work& work) {
  const std::size_t light = work.tiers != 0 ? guide_wants(buffer, limits).light_tiers : 0;
  const auto tiers =
      std::span(buffer.tiers).first(light != 0 ? light : tiers_to_guide(buffer, limits));
  return {tiers.begin(), tiers.end()};
}

}  // namespace

GuideWants guide_wants(const Buffer& buffer, const Limits& limits) {
  const std::size_t count = tiers_to_guide(buffer, limits);
  GuideWants wants{count};
  for (const Buffer::Guided& guided : buffer.guides) {
    if (guided.first >= count) break;
    wants.unguided_tiers -=
        std::min(guided.end(), count) - guided.first - (&guided == buffer.guides.data() ? 0 : 1);
  }

  const std::size_t newer =
      std::min(count, buffer.guides.empty() ? count : buffer.guides.front().first);
  std::size_t left_bytes = 0;
  for (const TierPtr& tier : std::span(buffer.tiers).first(count))
    left_bytes += tier->weight_bytes();
  for (std::size_t i = 0, size_bytes = 0; i < newer; ++i) {
    const Tier& tier = *buffer.tiers[i];
    size_bytes += tier.weight_bytes();
    left_bytes -= tier.weight_bytes();
    if (size_bytes > left_bytes || tier.slices().empty()) break;
    if (i + 1 >= Limits::least_light_tiers) wants = {wants.unguided_tiers, i + 1, size_bytes};
  }
  return wants;
}

Guiding::Guiding(Graph& graph, const Limits& limits, NodePtr node, std::size_t index,
                 const Work& work)
    : graph_(graph),
      limits_(limits),
      node_(std::move(node)),
      index_(index),
      room_(graph.space(), work.room_bytes),
      tiers_(guided_tiers(graph.pin(*node_)->buffers[index], limits, work)) {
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
  state.buffers[index_].add_guide(std::move(guide));
  MCKV_TRACE(trace::intends("rewrite", {node_.get()}));
  graph_.apply(Step().then(node_, std::move(state)));
  return true;
}

}  // namespace mckv::detail
