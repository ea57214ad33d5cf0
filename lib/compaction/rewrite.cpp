#include "compaction/rewrite.h"

#include <algorithm>

#include "compaction/merge.h"
#include "compaction/push.h"

namespace mckv::detail {
namespace {

/// A merge of one buffer's newest tiers, in steps that each commit. The merge lock must be held.
class Rewrite {
 public:
  /// Of the `wanted` newest tiers, or as many of them as there is room for.
  Rewrite(Context& context, NodePtr node, std::size_t index, const Buffer& buffer,
          std::size_t wanted)
      : context_(context),
        node_(std::move(node)),
        index_(index),
        room_(context.graph, context.policy, std::span(buffer.tiers).first(wanted)),
        older_(static_cast<std::ptrdiff_t>(buffer.tiers.size() - room_.tiers())),
        task_{{buffer.tiers.begin(), buffer.tiers.end() - older_},
              buffer.keys,
              older_ == 0 && !buffer.next} {}

  /// Returns how many tiers it merged.
  std::size_t run() {
    while (!task_.tiers.empty()) {
      context_.require_running();
      room_.refill();
      step();
      context_.collect_retired();
    }
    return room_.tiers();
  }

 private:
  void step() {
    const Merged merged = merge_tiers(context_.graph, context_.policy, task_, room_);
    room_.release();
    // What has been merged takes its place in the oldest tier, and leaves the others.
    std::vector<TierPtr> tiers;
    for (const TierPtr& tier : task_.tiers) {
      const Tier* part = tier == task_.tiers.back() ? merged.tier.get() : nullptr;
      if (TierPtr rest = tier->splice(merged.keys, part)) tiers.push_back(std::move(rest));
    }
    {
      const Lock lock(node_->mutex);
      NodeState state = context_.graph.draft(*node_);
      std::vector<TierPtr>& all = state.buffers[index_].tiers;
      const auto end = all.end() - older_;
      all.insert(all.erase(end - std::ssize(task_.tiers), end), tiers.begin(), tiers.end());
      MCKV_TRACE(trace::intends("rewrite", {node_.get()}));
      context_.graph.apply(Step().then(node_, std::move(state)));
    }
    task_.tiers = std::move(tiers);
    task_.keys.begin = merged.keys.end;
    if (merged.keys.end == task_.keys.end) task_.tiers.clear();
  }

  Context& context_;
  NodePtr node_;
  std::size_t index_;
  MergeRoom room_;
  std::ptrdiff_t older_;  // Tiers are counted from the oldest, because newer ones may arrive.
  MergeTask task_;
};

/// Merges as many of a buffer's newest tiers as `count(buffer)` says.
template <class Count>
void rewrite(Context& context, const NodePtr& node, std::size_t index, const Count& count) {
  // Writers may add tiers without end, so the rounds are bounded by those that are there now.
  for (std::size_t rounds = context.graph.pin(*node)->buffers[index].tiers.size(); rounds-- != 0;) {
    StatePtr state = context.graph.pin(*node);
    const Buffer& buffer = state->buffers[index];
    const std::size_t wanted = count(buffer);
    if (wanted == 0) return;
    Rewrite job(context, node, index, buffer, wanted);
    state.reset();  // It would keep the inputs' space to the end.
    if (job.run() == wanted) return;
  }
}

}  // namespace

void merge_crowded(Context& context, const NodePtr& node) {
  // The merge lock is let go between buffers, for the splits that may be waiting for it.
  for (std::size_t index = 0;; ++index) {
    const Lock merging(node->merge_mutex);
    if (index >= context.graph.pin(*node)->buffers.size()) return;
    rewrite(context, node, index,
            [&](const Buffer& buffer) { return context.policy.tiers_to_merge(buffer); });
  }
}

CompactedPath compact_path(Context& context, std::string_view key) {
  CompactedPath path;
  for (NodePtr node = context.graph.top(); node;) {
    context.require_running();
    for (NodePtr& below : push_buffer(context, node, key)) path.changed.push_back(std::move(below));
    const NodePtr here = node;
    const Lock merging(here->merge_mutex);
    StatePtr state = context.graph.pin(*here);
    if (!state->keys().contains(key)) {  // A split has taken it.
      node = context.graph.top();
      continue;
    }
    const std::size_t index = state->index_of(Start::at(key));
    node = state->buffers[index].next;
    if (node) continue;
    path.keys = state->buffers[index].keys;
    path.changed.push_back(here);
    state.reset();
    rewrite(context, here, index, [](const Buffer& buffer) { return buffer.tiers.size(); });
  }
  return path;
}

}  // namespace mckv::detail
