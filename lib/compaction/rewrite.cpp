#include "compaction/rewrite.h"

#include <algorithm>

#include "compaction/merge.h"
#include "compaction/push.h"

namespace mckv::detail {
namespace {

/// A merge of one buffer's newest tiers, in steps that each commit. The keeper must be held.
class Rewrite {
 public:
  Rewrite(Workshop& shop, NodePtr node, std::size_t index, const Buffer& buffer, std::size_t count)
      : shop_(shop),
        node_(std::move(node)),
        index_(index),
        older_(static_cast<std::ptrdiff_t>(buffer.tiers.size() - count)),
        task_{{buffer.tiers.begin(), buffer.tiers.end() - older_},
              buffer.keys,
              older_ == 0 && !buffer.next,
              shop.policy.merge_step_bytes(),
              shop.reserve_bytes()} {}

  void run() {
    while (!task_.tiers.empty()) {
      shop_.require_running();
      if (task_.budget_bytes <= 4 * shop_.policy.chunk_bytes()) {
        step();
      } else if (!fits([this] { step(); })) {
        // A shorter step needs less room, and frees some for the next.
        task_.budget_bytes /= 4;
      }
      shop_.collect_retired();
    }
  }

 private:
  void step() {
    const Merged merged = merge_tiers(shop_.graph, shop_.policy, task_);
    // What has been merged takes its place in the oldest tier, and leaves the others.
    std::vector<TierPtr> tiers;
    for (const TierPtr& tier : task_.tiers) {
      const Tier* part = tier == task_.tiers.back() ? merged.tier.get() : nullptr;
      if (TierPtr rest = tier->splice(merged.keys, part)) tiers.push_back(std::move(rest));
    }
    {
      const Lock lock(node_->mutex);
      NodeState state = shop_.graph.draft(*node_);
      std::vector<TierPtr>& all = state.buffers[index_].tiers;
      const auto end = all.end() - older_;
      all.insert(all.erase(end - std::ssize(task_.tiers), end), tiers.begin(), tiers.end());
      shop_.graph.apply(Step().then(node_, std::move(state)));
    }
    task_.tiers = std::move(tiers);
    task_.keys.begin = merged.keys.end;
    if (merged.keys.end == task_.keys.end) task_.tiers.clear();
  }

  Workshop& shop_;
  NodePtr node_;
  std::size_t index_;
  std::ptrdiff_t older_;  // Tiers are counted from the oldest, because newer ones may arrive.
  MergeTask task_;
};

/// How many of the `wanted` newest tiers there is room to merge together; two if there is none.
/// Midway, each tier holds the whole index of a run whose records have been copied. A merge that
/// ran out of room there could neither go on nor give that back.
std::size_t affordable(Workshop& shop, const Buffer& buffer, std::size_t wanted) {
  std::size_t needed_bytes = shop.policy.root_bytes() / 2;
  for (std::size_t count = 0; count < wanted; ++count) {
    std::size_t index_bytes = 0;
    for (const Slice& slice : buffer.tiers[count]->slices())
      index_bytes = std::max(index_bytes, slice.run().facts().index_bytes());
    needed_bytes += index_bytes + shop.policy.chunk_bytes();
    if (count >= 2 && !shop.graph.space().try_warm(needed_bytes)) return count;
  }
  return wanted;
}

/// Merges as many of a buffer's newest tiers as `count(buffer)` says.
template <class Count>
void rewrite(Workshop& shop, const NodePtr& node, std::size_t index, const Count& count) {
  // Writers may add tiers without end, so the rounds are bounded by those that are there now.
  for (std::size_t rounds = shop.graph.pin(*node)->buffers[index].tiers.size(); rounds-- != 0;) {
    StatePtr state = shop.graph.pin(*node);
    const Buffer& buffer = state->buffers[index];
    const std::size_t wanted = count(buffer);
    const std::size_t taken = affordable(shop, buffer, wanted);
    Rewrite job(shop, node, index, buffer, taken);
    state.reset();  // It would keep the inputs' space to the end.
    job.run();
    if (taken == wanted) return;
  }
}

}  // namespace

void merge_crowded(Workshop& shop, const NodePtr& node) {
  // The keeper is let go between buffers, for the splits that may be waiting for it.
  for (std::size_t index = 0;; ++index) {
    const Lock keeper(node->keeper);
    if (index >= shop.graph.pin(*node)->buffers.size()) return;
    rewrite(shop, node, index,
            [&](const Buffer& buffer) { return shop.policy.tiers_to_merge(buffer); });
  }
}

Range purge(Workshop& shop, std::string_view key) {
  for (NodePtr node = shop.graph.top(); node;) {
    shop.require_running();
    push_buffer(shop, node, key);
    const NodePtr here = node;
    const Lock keeper(here->keeper);
    StatePtr state = shop.graph.pin(*here);
    if (!state->keys().contains(key)) {  // A split has taken it.
      node = shop.graph.top();
      continue;
    }
    const std::size_t index = state->index_of(Start::at(key));
    node = state->buffers[index].next;
    if (node) continue;
    Range keys = state->buffers[index].keys;
    state.reset();
    rewrite(shop, here, index, [](const Buffer& buffer) { return buffer.tiers.size(); });
    shop.touched(here);
    return keys;
  }
  return all_keys();
}

}  // namespace mckv::detail
