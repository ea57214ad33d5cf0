#include "compaction/rewrite.h"

namespace mckv::detail {

Rewrite::Rewrite(Graph& graph, const Limits& limits, NodePtr node, std::size_t index,
                 const Work& work)
    : graph_(graph), limits_(limits), node_(std::move(node)), index_(index) {
  assert(node_->merge_mutex.is_held());
  const StatePtr state = graph.pin(*node_);
  const Buffer& buffer = state->buffers[index];
  std::vector<std::size_t> weights(buffer.tiers.size());
  std::ranges::transform(buffer.tiers, weights.begin(), &Tier::weight_bytes);
  const bool only_packs = work.reason == Reason::loose;
  const auto wanted = std::span(buffer.tiers)
                          .first(only_packs ? tiers_to_pack(weights, buffer.loose_tiers(),
                                                            Limits::least_packed_bytes)
                                            : tiers_to_merge(weights, work.tiers));
  older_ = static_cast<std::ptrdiff_t>(
      weights.size() - room_.emplace(graph, limits, wanted, work.room_bytes).tiers());
  task_ = {{buffer.tiers.begin(), buffer.tiers.end() - older_},
           buffer.keys,
           older_ == 0 && !buffer.next,
           only_packs || (older_ == 0 && !buffer.next && work.reason != Reason::crowded),
           is_waste(work.reason) ? limits.thrifty_step_bytes(graph.space().used_bytes())
                                 : limits.merge_step_bytes()};
  if (task_.bottom || (only_packs && !buffer.next)) whole_bottom_ = buffer.keys;
}

bool Rewrite::advance(std::size_t& effort_bytes) {
  if (task_.tiers.empty()) return true;
  if (!copying_) {
    room_->refill();
    copying_ = Copying::of_tiers(graph_, limits_, task_, *room_);
  }
  {
    const auto merged = copying_->advance(effort_bytes);
    if (!merged) return false;
    copying_.reset();
    room_->release();
    commit(*merged);
  }
  graph_.epochs().synchronize(Limits::step_patience);
  return task_.tiers.empty();
}

void Rewrite::commit(const Copying::Copied& merged) {
  // What has been merged takes its place in the oldest tier, and leaves the others.
  std::vector<TierPtr> tiers;
  for (const TierPtr& tier : task_.tiers) {
    const Tier* part = tier == task_.tiers.back() ? merged.tier.get() : nullptr;
    if (TierPtr rest = tier->splice(merged.keys, part)) tiers.push_back(std::move(rest));
  }
  {
    const Lock lock(node_->mutex);
    NodeState state = graph_.draft(*node_);
    std::vector<TierPtr>& all = state.buffers[index_].tiers;
    const auto end = all.end() - older_;
    assert(std::equal(task_.tiers.begin(), task_.tiers.end(), end - std::ssize(task_.tiers)));
    all.insert(all.erase(end - std::ssize(task_.tiers), end), tiers.begin(), tiers.end());
    MCKV_TRACE(trace::intends("rewrite", {node_.get()}));
    graph_.apply(Step().then(node_, std::move(state)));
  }
  task_.tiers = std::move(tiers);
  task_.keys.begin = merged.keys.end;
  if (merged.keys.end == task_.keys.end) task_.tiers.clear();
}

}  // namespace mckv::detail
