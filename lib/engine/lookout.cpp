#include "engine/lookout.h"

#include "compaction/push.h"
#include "graph/read_cost.h"
#include "graph/search.h"

namespace mckv::detail {
namespace {

/// Null if no edge leads to `node` any more. During a split it may be the node with a link to it,
/// which that job has claimed. Call within an epoch.
NodePtr parent_of(const Graph& graph, const Node& node) {
  const Start start = Start::at(*node.state().buffers.front().keys.begin);
  bool is_there = false;
  Node& last = walk_path(*graph.sealed(), start, [&](const NodeState&, const Buffer& buffer) {
    is_there = buffer.next.get() == &node;
    return !is_there;
  });
  return is_there ? last.shared_from_this() : nullptr;
}

}  // namespace

std::size_t Sight::add(Node& node, const NodeState& state, std::size_t index, const Graph& graph,
                       const Limits& limits) {
  const auto known = std::ranges::find_if(
      spots, [&](const Spot& spot) { return spot.node.get() == &node && spot.index == index; });
  if (known != spots.end()) return static_cast<std::size_t>(known - spots.begin());
  seen.buffers.push_back(observe(graph, node, state, index, limits));
  seen.buffers.back().is_in_top = graph.sealed()->state().buffers.front().next.get() == &node;
  seen.buffers.back().waited_flushes = graph.flushes() - state.buffers[index].calm_at;
  spots.push_back({node.shared_from_this(), index == 0 ? parent_of(graph, node) : nullptr, index});
  return spots.size() - 1;
}

void Wish::pass(const Range& done) {
  if (keys.empty() || !done.contains(*keys.front().begin)) return;
  while (!keys.empty() && (!done.end || (keys.front().end && keys.front().end <= done.end)))
    keys.pop_front();
  if (!keys.empty()) keys.front().begin = std::max(keys.front().begin, done.end);
}

void Lookout::start() {
  graph_.for_each_stored([this](const NodePtr& node, const NodeState&) { sort_out(node); });
  flushed_ = graph_.flushed();
  opened_at_ = last_beat_at_ = graph_.now();
  // How much has been written since the last survey is not stored. A guess anywhere in the interval
  // makes many short runs survey as often as one long run would.
  unsurveyed_bytes_ =
      scramble(opened_at_) % (graph_.space().used_bytes() / Limits::surveys_per_rewrite + 1);
}

void Lookout::observe(Sight& sight) {
  Observation& seen = sight.seen;
  seen.buffers.clear();
  seen.paths.clear();
  sight.spots.clear();
  sight.wishes.clear();
  const Space& space = graph_.space();
  std::erase_if(wishes_, [&](const WishPtr& wish) {
    return is_fulfilled(*wish) || (wish->reason == Reason::evacuation && !space.is_evacuating());
  });

  seen.root = writer_.observe();
  for (changed_.splice(changed_.end(), graph_.take_changed()); !changed_.empty();
       changed_.pop_front())
    sort_out(changed_.front());
  seen.is_sought = wants_guides(graph_);
  for (const auto& [id, node] : pressing_) observe_node(sight, *node);
  // Every seek passes through the top, so it does not wait for its turn.
  const NodePtr& top = graph_.sealed()->state().buffers.front().next;
  if (top && seen.is_sought) observe_node(sight, *top);
  auto next = at_leisure_.upper_bound(last_at_leisure_);
  for (std::size_t left = std::min(at_leisure_.size(), Limits::max_leisure_nodes); left-- != 0;) {
    if (next == at_leisure_.end()) next = at_leisure_.begin();
    last_at_leisure_ = next->first;
    observe_node(sight, *(next++)->second);
  }
  for (const WishPtr& wish : wishes_) observe_path(sight, wish);
  seen.garbage = top ? observe_garbage() : Observation::Garbage();
  const bool grows_slowly =
      space.storage().sharing() != nullptr && !space.persistence().device().is_cached();
  seen.space = {.used_bytes = space.used_bytes(),
                .free_bytes = space.free_bytes(),
                .reserve_bytes = reserve_bytes(graph_, limits_),
                .merge_reserve_bytes = merge_reserve_bytes(graph_, limits_),
                .is_short = writer_.logs().is_short(),
                .is_untidy = is_untidy_,
                .pooled_bytes = grows_slowly ? space.capacity_bytes() : 0,
                .regions = space.storage().region_count(),
                .is_evacuating = space.is_evacuating(),
                .regrowths = regrowths_};
  const Timestamp now = graph_.clock().peek();
  seen.was_written = now != opened_at_;
  seen.idle_beats = now == last_beat_at_ ? idle_beats_ : 0;
}

void Lookout::sort_out(const NodePtr& node) {
  const NodeState& state = node->state();
  Strain strain = Strain::none;
  for (std::size_t i = 0; i < state.buffers.size(); ++i)
    strain =
        std::max(strain, strain_of(detail::observe(graph_, *node, state, i, limits_), limits_));
  if (state.vacant() && parent_of(graph_, *node) == nullptr) strain = Strain::none;
  pressing_.erase(node->id());
  at_leisure_.erase(node->id());
  if (strain != Strain::none)
    (strain == Strain::pressing ? pressing_ : at_leisure_).emplace(node->id(), node);
}

void Lookout::observe_node(Sight& sight, Node& node) {
  const NodeState& state = node.state();
  for (std::size_t i = 0; i < state.buffers.size(); ++i) {
    if (strain_of(detail::observe(graph_, node, state, i, limits_), limits_) != Strain::none)
      sight.add(node, state, i, graph_, limits_);
  }
}

void Lookout::observe_path(Sight& sight, const WishPtr& wish) const {
  Observation::Path path{wish->reason, flushed_ < wish->horizon, 0,
                         graph_.flushes() - wish->made_at_flush};
  Node* node = graph_.sealed()->state().buffers.front().next.get();
  if (!path.in_dram && node == nullptr) wish->keys.clear();
  if (!path.in_dram && wish->keys.empty()) return;
  while (!path.in_dram && node != nullptr) {
    const NodeState& state = node->state();
    const std::size_t index = state.index_of(Start::at(*wish->keys.front().begin));
    const Buffer& buffer = index < state.buffers.size() ? state.buffers[index] : state.link;
    if (!buffer.next || buffer.oldest <= wish->horizon) {
      path.buffer = sight.add(*node, state, index, graph_, limits_);
      break;
    }
    node = buffer.next.get();
  }
  sight.seen.paths.push_back(path);
  sight.wishes.push_back(wish);
}

Lookout::Circumstances Lookout::circumstances() const {
  const WallTime floor = graph_.wall_clock().started() ? graph_.wall_clock().top() : 0;
  return {graph_.now(),
          graph_.flushed(),
          {graph_.snapshots().oldest(), graph_.snapshots().size()},
          floor != 0 && floor > graph_.wall_clock().now() ? floor : 0,
          graph_.space().used_bytes()};
}

Observation::Garbage Lookout::observe_garbage() const {
  const Circumstances at = circumstances();
  const Circumstances& before = surveyed_at_;
  // Once the root of that time has been flushed, what it doomed is dead, though nobody knows where.
  const double doomed_bytes = garbage_.bytes(Garbage::doomed);
  const bool is_flushed = at.flushed >= before.now;
  return {.samples = garbage_.samples(),
          .paths = garbage_.bottoms(),
          .total_bytes = garbage_.total_bytes(),
          .dead_bytes = garbage_.bytes(Garbage::dead),
          .doomed_bytes = is_flushed ? 0 : doomed_bytes,
          .loose_bytes = garbage_.loose_bytes(),
          .expired_bytes = graph_.wall_clock().started()
                               ? garbage_.bytes_expired_by(graph_.wall_clock().now())
                               : 0,
          .unsurveyed_bytes =
              std::max(unsurveyed_bytes_, is_flushed ? static_cast<std::size_t>(doomed_bytes) : 0),
          .has_changed = garbage_.samples() == 0 || at.now != before.now ||
                         at.flushed != before.flushed || at.floor != before.floor ||
                         at.used_bytes < before.used_bytes ||
                         (at.snapshots != before.snapshots && garbage_.bytes(Garbage::pinned) > 0),
          .age_beats = survey_beats_,

          .unswept_bytes = static_cast<double>(unswept_bytes_),
          .has_stranded = has_stranded_};
}

void Lookout::beat() noexcept {
  const Timestamp now = graph_.now();
  idle_beats_ = std::exchange(last_beat_at_, now) == now ? idle_beats_ + 1 : 0;
  ++survey_beats_;
  is_untidy_ = (has_worked_ && idle_beats_ != 0) || graph_.epochs().has_retired() ||
               graph_.space().pinned_bytes() != 0;
  const std::size_t regions = graph_.space().storage().region_count();
  if (regions < regions_) has_shrunk_ = true;
  if (regions > regions_ && std::exchange(has_shrunk_, false)) ++regrowths_;
  regions_ = regions;
}

void Lookout::add(WishPtr wish) {
  if (wish->reason == Reason::costly_reads && count(wish->reason) >= Limits::max_costly_paths)
    return;
  if (wish->reason == Reason::sharing) unswept_bytes_ = 0;
  wish->made_at_flush = graph_.flushes();
  wishes_.push_back(std::move(wish));
}

void Lookout::note_survey(Garbage garbage, const Circumstances& at) {
  if (garbage_.samples() == 0) unswept_bytes_ += garbage.unmerged_bytes();
  garbage_ = std::move(garbage);
  surveyed_at_ = at;
  unsurveyed_bytes_ = 0;
  survey_beats_ = 0;
  wish_for_worst_paths(true);
}

void Lookout::note_more_samples(const Garbage& more) {
  garbage_.add(more);
  wish_for_worst_paths(true);
}

void Lookout::note_compacted(const Range& keys) {
  garbage_.forget(keys);
  // Several may be for one path, each by a key of its own.
  for (const WishPtr& wish : wishes_) {
    const bool is_a_hint = wish->reason == Reason::costly_reads || is_waste(wish->reason);
    if (is_a_hint && wish->horizon <= graph_.flushed()) wish->pass(keys);
  }
  wish_for_worst_paths(false);
}

void Lookout::note_job(const Work& work) noexcept {
  const Action action = work.action;
  if (action == Action::merge && is_waste(work.reason)) {
    has_stranded_ = true;
    ++unswept_bytes_;
  }
  if (action == Action::tidy) is_untidy_ = false;
  has_worked_ = action != Action::tidy || (has_worked_ && idle_beats_ == 0);
}

void Lookout::wish_for_worst_paths(bool afresh) {
  std::erase_if(wishes_, [&](const WishPtr& wish) {
    return is_waste(wish->reason) && (afresh || wish->keys.empty());
  });
  while (count(Reason::garbage) + count(Reason::loose) < Limits::max_workers) {
    const auto path = garbage_.take_worst();
    if (!path) return;
    const auto& [key, reason] = *path;
    add(std::make_shared<Wish>(Wish{reason, surveyed_at_.flushed, {{key, key + '\0'}}}));
  }
}

std::size_t Lookout::count(Reason reason) const {
  return static_cast<std::size_t>(std::ranges::count(wishes_, reason, &Wish::reason));
}

}  // namespace mckv::detail
