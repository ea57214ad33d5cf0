#include "compaction/reshape.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// A leaf splits at the median of this many of its keys.
constexpr std::size_t pivot_samples = 15;

/// Null if no edge leads to `node` any more.
NodePtr find_parent(Graph& graph, const Node& node) {
  const Epochs::Guard guard(graph.epochs());
  const Start start = Start::at(*node.state().buffers.front().keys.begin);
  NodePtr parent = graph.sealed();
  while (parent) {
    const NodePtr& next = parent->state().buffer_for(start).next;
    if (next.get() == &node) break;
    parent = next;
  }
  return parent;
}

/// A key with some of the node on each side, if there is one.
std::optional<std::string> choose_pivot(const NodeState& state) {
  if (state.buffers.size() > 1) return state.buffers[state.buffers.size() / 2].keys.begin;
  const Buffer& buffer = state.buffers.front();
  const std::size_t stride_bytes = buffer.weight_bytes() / pivot_samples;
  std::vector<std::string> keys;
  for (std::size_t i = 0; i < pivot_samples; ++i) {
    keys.push_back(buffer.sample(i * stride_bytes + stride_bytes / 2).key);
  }
  std::sort(keys.begin(), keys.end());
  const auto pivot = std::upper_bound(keys.begin() + pivot_samples / 2, keys.end(), keys.front());
  if (pivot == keys.end()) return std::nullopt;
  return *pivot;
}

/// The merge locks and the locks of a node and its parent.
class Family {
 public:
  Family(Graph& graph, NodePtr parent, NodePtr node)
      : graph_(graph),
        parent_(std::move(parent)),
        node_(std::move(node)),
        parent_merging_(parent_->merge_mutex),
        merging_(node_->merge_mutex),
        parent_lock_(parent_->mutex),
        lock_(node_->mutex),
        parent_state_(graph_.draft(*parent_)),
        edge_(std::find_if(parent_state_.buffers.begin(), parent_state_.buffers.end(),
                           [this](const Buffer& buffer) { return buffer.next == node_; })) {}

  /// False if the parent changed before it was locked.
  [[nodiscard]] bool related() const { return edge_ != parent_state_.buffers.end(); }

  /// The top has no parent that could take a second edge, so it gets one first.
  Changed insert_above() {
    NodeState state;
    state.level = node_->state().level + 1;
    state.buffers.front().next = node_;
    edge_->next = graph_.new_node(state);
    MCKV_TRACE(trace::intends("grow", {parent_.get(), edge_->next.get()}));
    graph_.apply(Step().then(edge_->next, std::move(state)).then(parent_, parent_state_));
    return {edge_->next};
  }

  Changed split(const std::string& pivot) {
    const Range low{std::nullopt, pivot};
    const Range high{pivot, std::nullopt};
    NodeState left = graph_.draft(*node_);
    NodeState right = left;
    left.buffers = clip(left.buffers, low);
    right.buffers = clip(right.buffers, high);
    const NodePtr sibling = graph_.new_node(right);
    const Lock sibling_lock(sibling->mutex);
    left.link = {{}, sibling, {pivot, (right.link.next ? right.link.keys : right.keys()).end}};
    MCKV_TRACE(
        trace::intends("split", {parent_.get(), node_.get(), sibling.get()}, left.link.keys));

    Buffer to_sibling = edge_->clip(high);
    to_sibling.next = sibling;
    *edge_ = edge_->clip(low);
    parent_state_.buffers.insert(edge_ + 1, std::move(to_sibling));
    // A search that has passed the parent's old state reaches the moved keys by the link.
    Step step{.makes_link = true};
    step.then(sibling, std::move(right)).then(node_, std::move(left)).then(parent_, parent_state_);
    graph_.apply(step);
    return {sibling, parent_};
  }

  Changed remove() {
    edge_->next.reset();
    // Neighbouring buffers with no edge become one, so that a moving window leaves none behind.
    std::vector<Buffer> buffers;
    for (Buffer& buffer : parent_state_.buffers) {
      if (buffers.empty() || buffers.back().next || buffer.next) {
        buffers.push_back(std::move(buffer));
        continue;
      }
      buffers.back().keys.end = buffer.keys.end;
      buffers.back().receive(buffer.tiers);
    }
    parent_state_.buffers = std::move(buffers);
    MCKV_TRACE(trace::intends("remove", {parent_.get(), node_.get()}));
    graph_.apply(Step{.removed = node_}.then(parent_, parent_state_));
    return {parent_};
  }

 private:
  static std::vector<Buffer> clip(const std::vector<Buffer>& buffers, const Range& range) {
    std::vector<Buffer> parts;
    for (const Buffer& buffer : buffers) {
      if (!buffer.keys.intersect(range).empty()) parts.push_back(buffer.clip(range));
    }
    return parts;
  }

  Graph& graph_;
  NodePtr parent_;
  NodePtr node_;
  Lock parent_merging_;
  Lock merging_;
  Lock parent_lock_;
  Lock lock_;
  NodeState parent_state_;
  std::vector<Buffer>::iterator edge_;
};

}  // namespace

Changed reshape(Context& context, const NodePtr& node) {
  const auto wanted = [&](const NodeState& state) {
    return state.vacant() || context.policy.should_split(state);
  };
  while (wanted(*context.graph.pin(*node))) {
    const NodePtr parent = find_parent(context.graph, *node);
    if (!parent) break;
    Family family(context.graph, parent, node);
    if (!family.related() || !wanted(node->state())) continue;
    if (node->state().vacant()) return family.remove();
    const auto pivot = choose_pivot(node->state());
    if (!pivot) break;
    return parent == context.graph.sealed() ? family.insert_above() : family.split(*pivot);
  }
  return {};
}

}  // namespace mckv::detail
