#include "compaction/push.h"

#include <mckv/multicopy.h>

#include <mutex>

#include "compaction/guiding.h"
#include "compaction/plan.h"

namespace mckv::detail {
namespace {

/// The template's helpers, for one call of `compact`.
class PushHelpers {
 public:
  /// The first node's `buffer` moves whether it is full or not. For `sealed` that is its oldest
  /// memtable, as `sorted`.
  PushHelpers(Graph& graph, const Limits& limits, std::size_t buffer, TierPtr sorted)
      : graph_(graph), limits_(limits), sorted_(std::move(sorted)), chosen_(buffer) {}

  struct Hold {
    std::unique_lock<Mutex> merge_mutex;
    std::unique_lock<Mutex> state;
  };

  /// A node that gives copies up needs its merge lock too. The caller has that of the first. Below
  /// it, a node whose merge lock is busy is left for the next plan.
  Hold lock(Node& node) {
    Hold hold;
    if (!chosen_) {
      hold.merge_mutex = std::unique_lock(node.merge_mutex, std::try_to_lock);
      may_give_ = hold.merge_mutex.owns_lock();
    }
    hold.state = std::unique_lock(node.mutex);
    return hold;
  }

  bool at_capacity(const Node& n) {
    for (std::size_t i = 0; !chosen_ && may_give_ && i < n.state().buffers.size(); ++i) {
      if (is_full(observe(graph_, n, n.state(), i, limits_), limits_)) chosen_ = i;
    }
    return chosen_ && (n.id() == sealed_id || !n.state().buffers[*chosen_].tiers.empty());
  }

  NodePtr choose_next(const Node& n) {
    const Buffer& buffer = n.state().buffers[*chosen_];
    new_state_.buffers.front().keys = buffer.keys;
    const unsigned level = n.state().level;
    if (n.id() != sealed_id)
      new_state_.level = limits_.shape == Shape::tree ? level - 1 : level + 1;
    return buffer.next;
  }

  NodePtr alloc_node() { return graph_.new_node(new_state_); }

  void insert_node(Node& n, const NodePtr& m) {
    NodeState parent = graph_.draft(n);
    parent.buffers[*chosen_].next = m;
    MCKV_TRACE(trace::intends("insert", {&n, m.get()}, parent.buffers[*chosen_].keys));
    graph_.apply(Step().then(m, graph_.draft(*m)).then(n.shared_from_this(), std::move(parent)));
  }

  void merge_contents(Node& n, Node& m) {
    NodeState parent = graph_.draft(n);
    NodeState child = graph_.draft(m);
    MCKV_TRACE(trace::intends("merge", {&n, &m}, parent.buffers[*chosen_].keys));
    Step step;
    Buffer moved = parent.buffers[*chosen_];
    parent.buffers[*chosen_].tiers.clear();
    if (n.id() == sealed_id) {
      const Memtable& memtable = *parent.memtables.back();
      step.flushed = memtable.array.last_timestamp();
      step.flushed_log_id = memtable.log.id();
      step.logs[log_key(memtable.log.number())] = {};
      parent.memtables.pop_back();
      if (sorted_) moved.tiers = {sorted_};
    }
    for (std::size_t i = 0; i < child.buffers.size(); ++i) {
      if (strain_of(observe(graph_, m, child, i, limits_), limits_) != Strain::pressing)
        child.buffers[i].calm_at = graph_.flushes();
      child.buffers[i].receive(moved);
    }
    // The child first: a search that has passed the parent's new state must find the copies below.
    step.then(m.shared_from_this(), std::move(child)).then(n.shared_from_this(), std::move(parent));
    graph_.apply(step);
    chosen_.reset();
  }

 private:
  Graph& graph_;
  const Limits& limits_;
  TierPtr sorted_;
  bool may_give_ = false;
  std::optional<std::size_t> chosen_;  // The buffer that is to move, of the node that is locked.
  NodeState new_state_;
};

}  // namespace

Observation::Buffer observe(const Graph& graph, const Node& node, const NodeState& state,
                            std::size_t index, const Limits& limits) {
  const Buffer& buffer = state.buffers[index];
  const GuideWants wants = guide_wants(buffer, limits);
  return {.node = node.id(),
          .level = state.level,
          .tiers = buffer.tiers.size(),
          .weight_bytes = buffer.weight_bytes,
          .store_bytes = graph.space().used_bytes(),
          .has_edge = buffer.next != nullptr,
          .has_overlaps = buffer.has_overlaps,
          .unguided_tiers = wants.unguided_tiers,
          .light_tiers = wants.light_tiers,
          .light_bytes = wants.light_bytes,
          .node_buffers = index == 0 ? state.buffers.size() : 0,
          .node_is_vacant = index == 0 && state.vacant()};
}

void push(Graph& graph, const Limits& limits, const NodePtr& node, std::size_t buffer,
          TierPtr sorted) {
  assert(node->merge_mutex.is_held());
  PushHelpers helpers(graph, limits, buffer, std::move(sorted));
  multicopy::compact(helpers, node);
}

}  // namespace mckv::detail
