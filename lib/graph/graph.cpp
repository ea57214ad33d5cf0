#include "graph/graph.h"

#include <algorithm>

#include "graph/well_formed.h"

namespace mckv::detail {
namespace {

NodePtr node_above(std::uint64_t id, NodePtr next) {
  NodeState state;
  state.buffers.front().next = std::move(next);
  return std::make_shared<Node>(id, std::move(state));
}

}  // namespace

Graph::Graph(Space& space)
    : space_(space),
      catalog_(space, space.storage().followed() ? Commit() : Commit::latest(space.storage())),
      sealed_(node_above(sealed_id, nullptr)),
      root_(node_above(root_id, sealed_)) {
  StoredGraph stored = StoredGraph::load(catalog_, space);
  logs_ = std::move(stored.logs);
  follow(std::move(stored.history));
  last_id_ = stored.last_id;
  flushed_ = stored.flushed;
  clock_.advance(stored.flushed);
  note_expiries(stored.top);
  sealed_->publish(node_above(sealed_id, stored.top)->state().shared_from_this());
}

void Graph::note_expiries(const NodePtr& top) {
  if (!top || wall_clock_.started()) return;
  for_each_node(top, [this](const NodePtr&, const NodeState& state, std::size_t) {
    if (state.expires) wall_clock_.start();
  });
}

void Graph::show(std::shared_ptr<const View> view, Timestamp flushed, Timestamp now) {
  Epochs::RetiredList old(2);
  // A get reads the clock and then the state, so it must not find a new clock and an old state.
  old.front().object = sealed_->publish(view->root->state().shared_from_this());
  flushed_ = flushed;
  ++steps_;
  snapshots_.show(*view, now);
  old.back().object = std::exchange(view_, std::move(view));
  epochs_.retire(std::move(old));
}

void Graph::drop_view() {
  Epochs::RetiredList old(1);
  old.front().object = std::move(view_);
  epochs_.retire(std::move(old));
}

NodePtr Graph::top() { return pin(*sealed_)->buffers.front().next; }

StatePtr Graph::pin(const Node& node) {
  const Epochs::Guard guard(epochs_);
  return node.state().shared_from_this();
}

std::vector<MemtablePtr> Graph::memtables() {
  const Epochs::Guard guard(epochs_);
  std::vector<MemtablePtr> all;
  for_each_memtable([&](const MemtablePtr& memtable) { all.push_back(memtable); });
  return all;
}

void Graph::prepare_for_writing() {
  const Lock lock(mutex_);
  catalog_.prepare_for_writing();
}

NodePtr Graph::new_node(NodeState state) {
  return std::make_shared<Node>(++last_id_, std::move(state));
}

NodeState Graph::draft(const Node& node) {
  NodeState state = node.state();
  if (state.link.next && epochs_.passed(node.link_epoch)) state.link = {};
  return state;
}

Catalog::Edits Graph::edits_for(Step& step, const History& history) {
  Catalog::Edits edits = std::move(step.logs);
  for (const auto& [node, state] : step.changes) {
    if (node == sealed_) {
      const NodePtr& top = state.buffers.front().next;
      if (step.flushed != 0 || top != sealed_->state().buffers.front().next) {
        edits[head_key].bytes = encode_head(std::max(step.flushed, flushed()), top, history);
      }
    } else if (node != root_) {
      edits[node->id()].bytes = encode_node(state);
    }
  }
  if (step.removed) edits[step.removed->id()] = {};
  return edits;
}

void Graph::apply(Step& step) {
  const Lock lock(mutex_);
  for (Step::Change& change : step.changes) change.state.summarize();
  History history = history_;
  if (step.flushed != 0) history.add(step.flushed_log_id, step.flushed);
  Catalog::Edits edits = edits_for(step, history);
  // Nothing may fail once the catalog has committed, so all memory is found first.
  std::vector<StatePtr> states;
  std::list<NodePtr> changed;
  if (step.removed) changed.push_back(step.removed);
  for (Step::Change& change : step.changes) {
    if (change.node->id() > sealed_id) changed.push_back(change.node);
    states.push_back(std::make_shared<const NodeState>(std::move(change.state)));
  }
  Epochs::RetiredList old_states(states.size());

  const bool stored = !edits.empty();
  if (stored) catalog_.commit(std::move(edits));
  history_ = std::move(history);
  next_journal_bytes_ = catalog_.next_journal_bytes();
  if (states.empty()) return;
  if (stored) ++commits_;
  MCKV_TRACE(trace::committed(*this, step, states));
  if (step.flushed != 0) {
    ++flushes_;
    unguided_cost_ = 0;
  }
  auto old_state = old_states.begin();
  for (std::size_t i = 0; i < states.size(); ++i) {
    (old_state++)->object = step.changes[i].node->publish(std::move(states[i]));
  }
  if (step.flushed != 0) flushed_ = step.flushed;
  ++steps_;
  {
    const Lock noting(changed_mutex_);
    changed_.splice(changed_.end(), changed);
  }
  const std::uint64_t epoch = epochs_.retire(std::move(old_states));
  // A search that loaded the parent's old state may still need a link that this step made.
  if (step.makes_link) {
    for (const Step::Change& change : step.changes) change.node->link_epoch = epoch;
  }
  if (after_step) after_step();
  assert(is_well_formed());
}

bool Graph::is_well_formed() const {
  // Otherwise the tests of graphs with thousands of nodes would do little else.
  constexpr std::uint64_t nodes_per_step = 64;
  const NodePtr& top = sealed_->state().buffers.front().next;
  return !top || steps_ % (last_id_ / nodes_per_step + 1) != 0 ||
         detail::is_well_formed(*top, all_keys(), flushed_);
}

}  // namespace mckv::detail
