#include "engine/job.h"

#include "compaction/push.h"
#include "compaction/reshape.h"
#include "compaction/stragglers.h"

namespace mckv::detail {

Job::Claim Job::Claim::of(const Work& work, const Sight& sight, Graph& graph) {
  if (work.action == Action::seal || work.action == Action::flush) return {graph.sealed().get()};
  if (work.buffer == nowhere) return {};
  const Sight::Spot& spot = sight.spots[work.buffer];
  // These change the keys of the parent's buffers. `sealed` has no tiers that could mind.
  const bool needs_parent = (work.action == Action::split || work.action == Action::remove) &&
                            spot.parent != graph.sealed();
  return {spot.node.get(), needs_parent ? spot.parent.get() : nullptr};
}

bool Job::Claim::overlaps(const Claim& other) const {
  const auto has = [this](const Node* one) {
    return one != nullptr && (one == node || one == parent);
  };
  return has(other.node) || has(other.parent);
}

Job::Job(Site& site, const Work& work, const Sight& sight)
    : site_(site),
      graph_(site.graph),
      work_(work),
      claim_(Claim::of(work, sight, site.graph)),
      node_(claim_.node != nullptr ? claim_.node->shared_from_this() : nullptr),
      parent_(claim_.parent != nullptr ? claim_.parent->shared_from_this() : graph_.sealed()),
      buffer_(work.buffer != nowhere ? sight.spots[work.buffer].index : 0),
      wish_(work.path != nowhere ? sight.wishes[work.path] : nullptr),
      is_idle_(sight.seen.idle_beats != 0),
      samples_(sight.seen.garbage.samples),
      // Each round walks the graph, so in a large one it takes more.
      more_samples_(
          std::max(std::min(samples_, Limits::stint_samples), 4 * sight.seen.garbage.paths)) {
  if (claim_.parent != nullptr) parent_lock_ = {parent_->merge_mutex, std::try_to_lock};
  if (claim_.node != nullptr) lock_ = {node_->merge_mutex, std::try_to_lock};
}

bool Job::has_its_locks() const {
  return lock_.owns_lock() == (claim_.node != nullptr) &&
         parent_lock_.owns_lock() == (claim_.parent != nullptr);
}

Job::Outcome Job::advance(std::size_t& effort_bytes) {
  assert(is_in_hand && has_its_locks());
  const std::size_t stint_bytes = site_.limits.stint_bytes;
  effort_bytes += site_.limits.least_effort_bytes();
  switch (work_.action) {
    case Action::prepare:
      if (back_pages(usual_log_bytes(graph_, site_.limits), effort_bytes)) break;
      return fits([&] { site_.writer.prepare(); }) ? Outcome::done : Outcome::exhausted;
    case Action::grow:
      return fits([&] { graph_.space().grow_ahead(); }) ? Outcome::done : Outcome::exhausted;
    case Action::seal:
      site_.writer.seal();
      break;
    case Action::flush:
      return flush(effort_bytes);
    case Action::push:
      push(graph_, site_.limits, node_, buffer_);
      break;
    case Action::split:
      if (!split(graph_, parent_, node_)) return Outcome::exhausted;
      break;
    case Action::remove:
      remove_if_vacant(graph_, parent_, node_);
      break;
    case Action::survey:
      surveyed_at_ = site_.lookout.circumstances();
      garbage_ = work_.reason == Reason::rough ? Garbage(graph_, more_samples_, samples_)
                                               : Garbage(graph_, Limits::store_samples);
      effort_bytes += stint_bytes * garbage_.samples() / Limits::stint_samples;
      break;
    case Action::sweep:
      new_wish_ = std::make_shared<Wish>(Wish{Reason::sharing, graph_.flushed(), {all_keys()}});
      return Outcome::exhausted;
    case Action::merge:
      return merge(effort_bytes);
    case Action::guide:
      if (!guiding_) guiding_.emplace(graph_, site_.limits, node_, buffer_, work_);
      return guiding_->advance(effort_bytes) ? Outcome::done : Outcome::unfinished;
    case Action::tidy:
      graph_.epochs().reclaim();
      graph_.space().free_unpinned();
      if (is_idle_) graph_.memory_cache().exchange({});
      break;
    case Action::trim:
      effort_bytes += stint_bytes;
      return trim();
    case Action::shrink:
      graph_.space().is_evacuating() ? end_evacuation() : begin_evacuation();
      return Outcome::exhausted;
  }
  return Outcome::done;
}

bool Job::back_pages(std::size_t beyond_reserve_bytes, std::size_t& effort_bytes) {
  Space& space = graph_.space();
  const std::size_t stint_bytes = site_.limits.stint_bytes;
  const std::size_t free_bytes = space.free_bytes();
  // A disk only sets blocks aside, which is quick.
  if (space.persistence().device().is_cached()) return false;
  // An evacuation would be called off for pages that may not be needed.
  if (free_bytes + stint_bytes >= reserve_bytes(graph_, site_.limits) + beyond_reserve_bytes ||
      space.is_evacuating() || !fits([&] { space.back_some(stint_bytes); }))
    return false;
  effort_bytes += std::clamp(space.free_bytes(), free_bytes, free_bytes + stint_bytes) - free_bytes;
  return true;
}

Job::Outcome Job::flush(std::size_t& effort_bytes) {
  if (!memtable_) {
    assert(!graph_.pin(*node_)->memtables.empty());
    memtable_ = graph_.pin(*node_)->memtables.back();
    // A search takes whatever it finds in a run, so only visible writes may go there.
    site_.writer.await(memtable_->array.last_timestamp());
    sort_ = Copying::of_memtable(graph_, site_.limits, *memtable_);
  }
  auto sorted = sort_->advance(effort_bytes);
  if (!sorted) return Outcome::unfinished;
  // The push frees the log. If a writer that was preempted holds that up, the others soon wait for
  // this job, which lets it run.
  site_.writer.await_copiers(*memtable_);
  push(graph_, site_.limits, node_, 0, std::move(sorted->tier));
  // A range tombstone may have killed everything.
  flushed_bytes_ = memtable_->array.ranges().all().empty()
                       ? memtable_->array.end_bytes() + memtable_->blob_bytes
                       : graph_.space().used_bytes();
  clean_up();
  graph_.epochs().synchronize(Limits::step_patience);
  return Outcome::done;
}

Job::Outcome Job::merge(std::size_t& effort_bytes) {
  assert(work_.reason != Reason::under_way);  // That only leads to a job which has begun.
  if (!rewrite_ && back_pages(0, effort_bytes)) return Outcome::committed;
  if (!rewrite_) rewrite_.emplace(graph_, site_.limits, node_, buffer_, work_);
  if (!rewrite_->advance(effort_bytes))
    return rewrite_->is_between_steps() ? Outcome::committed : Outcome::unfinished;
  compacted_ = rewrite_->whole_bottom();
  return Outcome::done;
}

Job::Outcome Job::trim() {
  Space& space = graph_.space();
  const std::size_t free_bytes = space.free_bytes();
  const std::size_t most_bytes =
      std::max(Limits::trim_ratio * site_.limits.stint_bytes, 2 * huge_page_bytes);
  space.trim(std::max(work_.room_bytes, free_bytes - std::min(free_bytes, most_bytes)),
             space.used_bytes() / Limits::spare_part);
  if (space.free_bytes() >= free_bytes) return Outcome::exhausted;
  return space.free_bytes() > work_.room_bytes + page_bytes ? Outcome::committed : Outcome::done;
}

void Job::begin_evacuation() {
  Space& space = graph_.space();
  const std::size_t spare_bytes = reserve_bytes(graph_, site_.limits);
  site_.evacuation.emplace(space, spare_bytes, regions_of_large_values(graph_));
  // On a full disk the reserve may be nowhere but in the regions that are to go. Looking for it
  // elsewhere then calls the evacuation off.
  if (space.is_evacuating()) space.keep_backed(spare_bytes);
  if (!space.is_evacuating()) return;
  const bool needs_flush = site_.writer.logs().has_spare() || has_straggling_memtable(graph_);
  new_wish_ = std::make_shared<Wish>(Wish{
      Reason::evacuation, needs_flush ? graph_.now() : graph_.flushed(), straggling_keys(graph_)});
}

void Job::end_evacuation() {
  Space& space = graph_.space();
  const auto goes_on = [&] {
    space.keep_backed(reserve_bytes(graph_, site_.limits));
    return space.is_evacuating();
  };
  if (goes_on()) {
    graph_.epochs().synchronize(Limits::reader_patience);
    graph_.restart_catalog();
    if (goes_on()) site_.evacuation->remove_vacant();
  }
  site_.evacuation.reset();
}

void Job::pause() {
  if (sort_) sort_->pause();
  if (rewrite_) rewrite_->pause();
}

void Job::clean_up() noexcept {
  rewrite_.reset();
  guiding_.reset();
  sort_.reset();
  memtable_.reset();
  if (work_.action == Action::shrink && !new_wish_) site_.evacuation.reset();
  graph_.epochs().reclaim();
}

void Job::report(bool failed) {
  Lookout& lookout = site_.lookout;
  lookout.note_job(work_);
  if (work_.action == Action::flush) lookout.note_flush(flushed_bytes_);
  if (failed) {
    // A caller gives its wish up by itself.
    if (!wish_ || work_.reason == Reason::asked || work_.reason == Reason::room) return;
    lookout.drop(wish_);
    if (!wish_->keys.empty()) lookout.note_compacted(wish_->keys.front());
    return;
  }
  if (new_wish_) lookout.add(std::move(new_wish_));
  if (work_.reason == Reason::stale) lookout.note_survey(std::move(garbage_), surveyed_at_);
  if (work_.reason == Reason::rough) lookout.note_more_samples(garbage_);
  if (compacted_ && wish_) wish_->pass(*compacted_);
  if (compacted_) lookout.note_compacted(*compacted_);
}

}  // namespace mckv::detail
