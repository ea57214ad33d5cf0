#include "compaction/push.h"

#include <mckv/multicopy.h>

#include <mutex>

namespace mckv::detail {
namespace {

/// The template's helpers, for one call of `compact`.
class PushHelpers {
 public:
  explicit PushHelpers(Context& context) : context_(context), graph_(context.graph) {}

  /// What makes the first node count as full, if the policy is not to say.
  std::optional<TierPtr> sorted_memtable;
  std::optional<std::string_view> forced_key;
  Changed changed;

  struct Hold {
    std::unique_lock<Mutex> merge_mutex;
    std::unique_lock<Mutex> state;
  };

  /// A node that gives copies up needs its merge lock too. Below the first, one whose merge lock is
  /// busy is left to its own job.
  Hold lock(Node& node) {
    Hold hold;
    if (!chosen_) {
      hold.merge_mutex = first_ ? std::unique_lock(node.merge_mutex)
                                : std::unique_lock(node.merge_mutex, std::try_to_lock);
      may_give_ = hold.merge_mutex.owns_lock();
    }
    hold.state = std::unique_lock(node.mutex);
    return hold;
  }

  bool at_capacity(const Node& n) {
    const NodeState& state = n.state();
    const bool first = std::exchange(first_, false);
    if (first && sorted_memtable) {
      chosen_ = 0;
    } else if (first && forced_key) {
      if (!state.keys().contains(*forced_key)) return false;
      const std::size_t index = state.index_of(Start::at(*forced_key));
      if (state.buffers[index].next && !state.buffers[index].tiers.empty()) chosen_ = index;
    } else if (may_give_) {
      chosen_ = context_.policy.full_buffer(state);
    }
    return chosen_.has_value();
  }

  NodePtr choose_next(const Node& n) {
    const Buffer& buffer = n.state().buffers[*chosen_];
    new_state_.buffers.front().keys = buffer.keys;
    new_state_.level = n.id() == sealed_id ? 0 : context_.policy.child_level(n.state());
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
    changed.push_back(m.shared_from_this());
    MCKV_TRACE(trace::intends("merge", {&n, &m}, parent.buffers[*chosen_].keys));
    Step step;
    std::vector<TierPtr> moved = std::exchange(parent.buffers[*chosen_].tiers, {});
    if (n.id() == sealed_id) {
      const Memtable& memtable = *parent.memtables.back();
      step.flushed = memtable.array.last_timestamp();
      step.logs[log_key(memtable.log.number())] = {};
      parent.memtables.pop_back();
      if (*sorted_memtable) moved = {*sorted_memtable};
    }
    for (Buffer& buffer : child.buffers) buffer.receive(moved);
    // The child first: a search that has passed the parent's new state must find the copies below.
    step.then(m.shared_from_this(), std::move(child)).then(n.shared_from_this(), std::move(parent));
    graph_.apply(step);
    chosen_.reset();
  }

 private:
  Context& context_;
  Graph& graph_;
  bool first_ = true;
  bool may_give_ = false;
  std::optional<std::size_t> chosen_;  // The buffer that is to move, of the node that is locked.
  NodeState new_state_;
};

}  // namespace

Changed push_memtable(Context& context, const TierPtr& tier) {
  PushHelpers helpers(context);
  helpers.sorted_memtable = tier;
  multicopy::compact(helpers, context.graph.sealed());
  return std::move(helpers.changed);
}

Changed push_if_full(Context& context, const NodePtr& node) {
  PushHelpers helpers(context);
  multicopy::compact(helpers, node);
  return std::move(helpers.changed);
}

Changed push_buffer(Context& context, const NodePtr& node, std::string_view key) {
  PushHelpers helpers(context);
  helpers.forced_key = key;
  multicopy::compact(helpers, node);
  return std::move(helpers.changed);
}

}  // namespace mckv::detail
