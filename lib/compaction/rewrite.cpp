#include "compaction/rewrite.h"

#include <algorithm>

#include "compaction/merge.h"
#include "compaction/push.h"
#include "compaction/room.h"

namespace mckv::detail {
namespace {

/// A merge of one buffer's newest tiers, in steps that each commit. The merge lock must be held.
class Rewrite {
 public:
  Rewrite(Context& context, NodePtr node, std::size_t index, const Buffer& buffer,
          std::size_t count)
      : context_(context),
        node_(std::move(node)),
        index_(index),
        older_(static_cast<std::ptrdiff_t>(buffer.tiers.size() - count)),
        task_{{buffer.tiers.begin(), buffer.tiers.end() - older_},
              buffer.keys,
              older_ == 0 && !buffer.next,
              context.policy.merge_step_bytes(),
              reserve_bytes(context.graph, context.policy)} {}

  void run() {
    while (!task_.tiers.empty()) {
      context_.require_running();
      if (task_.budget_bytes <= 4 * context_.policy.chunk_bytes()) {
        step();
      } else if (!fits([this] { step(); })) {
        // A shorter step needs less room, and frees some for the next.
        task_.budget_bytes /= 4;
      }
      context_.collect_retired();
    }
  }

 private:
  void step() {
    const Merged merged = merge_tiers(context_.graph, context_.policy, task_);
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
      context_.graph.apply(Step().then(node_, std::move(state)));
    }
    task_.tiers = std::move(tiers);
    task_.keys.begin = merged.keys.end;
    if (merged.keys.end == task_.keys.end) task_.tiers.clear();
  }

  Context& context_;
  NodePtr node_;
  std::size_t index_;
  std::ptrdiff_t older_;  // Tiers are counted from the oldest, because newer ones may arrive.
  MergeTask task_;
};

/// How many of the `wanted` newest tiers there is room to merge together; two if there is none.
/// Midway, each tier holds the whole index of a run whose records have been copied. A merge that
/// ran out of room there could neither go on nor give that back.
std::size_t affordable(Context& context, const Buffer& buffer, std::size_t wanted) {
  std::size_t needed_bytes = context.policy.root_bytes() / 2;
  for (std::size_t count = 0; count < wanted; ++count) {
    std::size_t index_bytes = 0;
    for (const Slice& slice : buffer.tiers[count]->slices())
      index_bytes = std::max(index_bytes, slice.run().facts().index_bytes());
    needed_bytes += index_bytes + context.policy.chunk_bytes();
    if (count >= 2 && !context.graph.space().try_back(needed_bytes)) return count;
  }
  return wanted;
}

/// Merges as many of a buffer's newest tiers as `count(buffer)` says.
template <class Count>
void rewrite(Context& context, const NodePtr& node, std::size_t index, const Count& count) {
  // Writers may add tiers without end, so the rounds are bounded by those that are there now.
  for (std::size_t rounds = context.graph.pin(*node)->buffers[index].tiers.size(); rounds-- != 0;) {
    StatePtr state = context.graph.pin(*node);
    const Buffer& buffer = state->buffers[index];
    const std::size_t wanted = count(buffer);
    const std::size_t taken = affordable(context, buffer, wanted);
    Rewrite job(context, node, index, buffer, taken);
    state.reset();  // It would keep the inputs' space to the end.
    job.run();
    if (taken == wanted) return;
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
