#include "compaction/reshape.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// A leaf splits at the median of this many of its keys.
constexpr std::size_t pivot_samples = 15;

/// A key with some of the node on each side, if there is one.
std::optional<std::string> choose_pivot(const NodeState& state) {
  if (state.buffers.size() > 1) return state.buffers[state.buffers.size() / 2].keys.begin;
  const Buffer& buffer = state.buffers.front();
  const std::size_t stride_bytes = buffer.weight_bytes / pivot_samples;
  std::vector<std::string> keys;
  for (std::size_t i = 0; i < pivot_samples; ++i) {
    keys.push_back(buffer.sample(i * stride_bytes + stride_bytes / 2).key);
  }
  std::sort(keys.begin(), keys.end());
  const auto pivot = std::upper_bound(keys.begin() + pivot_samples / 2, keys.end(), keys.front());
  if (pivot == keys.end()) return std::nullopt;
  return *pivot;
}

/// The locks of a node and its parent.
class Family {
 public:
  Family(Graph& graph, NodePtr parent, NodePtr node)
      : graph_(graph),
        parent_(std::move(parent)),
        node_(std::move(node)),
        parent_lock_(parent_->mutex),
        lock_(node_->mutex),
        parent_state_(graph_.draft(*parent_)),
        edge_(std::find_if(parent_state_.buffers.begin(), parent_state_.buffers.end(),
                           [this](const Buffer& buffer) { return buffer.next == node_; })) {
    assert(edge_ != parent_state_.buffers.end() && node_->merge_mutex.is_held());
    assert(parent_ == graph.sealed() || parent_->merge_mutex.is_held());
  }

  /// The top has no parent that could take a second edge, so it gets one first.
  void insert_above() {
    NodeState state;
    state.level = node_->state().level + 1;
    state.buffers.front().next = node_;
    edge_->next = graph_.new_node(state);
    MCKV_TRACE(trace::intends("grow", {parent_.get(), edge_->next.get()}));
    graph_.apply(Step().then(edge_->next, std::move(state)).then(parent_, parent_state_));
  }

  void split(const std::string& pivot) {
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
  }

  void remove() {
    edge_->next.reset();
    // Neighbouring buffers with no edge become one, so that a moving window leaves none behind.
    std::vector<Buffer> buffers;
    for (Buffer& buffer : parent_state_.buffers) {
      if (buffers.empty() || buffers.back().next || buffer.next) {
        buffers.push_back(std::move(buffer));
        continue;
      }
      buffers.back().keys.end = buffer.keys.end;
      buffers.back().receive(buffer);
    }
    parent_state_.buffers = std::move(buffers);
    MCKV_TRACE(trace::intends("remove", {parent_.get(), node_.get()}));
    graph_.apply(Step{.removed = node_}.then(parent_, parent_state_));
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
  Lock parent_lock_;
  Lock lock_;
  NodeState parent_state_;
  std::vector<Buffer>::iterator edge_;
};

}  // namespace

bool split(Graph& graph, const NodePtr& parent, const NodePtr& node) {
  const auto pivot = choose_pivot(*graph.pin(*node));
  if (!pivot) return false;
  Family family(graph, parent, node);
  parent == graph.sealed() ? family.insert_above() : family.split(*pivot);
  return true;
}

void remove_if_vacant(Graph& graph, const NodePtr& parent, const NodePtr& node) {
  Family family(graph, parent, node);
  if (node->state().vacant()) family.remove();
}

}  // namespace mckv::detail
