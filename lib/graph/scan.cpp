#include "graph/scan.h"

#include <algorithm>

#include "base/fetch_queue.h"
#include "graph/lookahead.h"
#include "graph/search.h"

namespace mckv::detail {
namespace {

/// In probes of a run, the unit of read cost.
constexpr std::size_t seek_cost = 24;
constexpr std::size_t skip_cost = 2;
/// A scan that meets no more range tombstones than this would gain little from a merge.
constexpr std::size_t free_erased_windows = 2;
/// A shorter gap is not worth remembering.
constexpr std::size_t least_gap_keys = 4;

}  // namespace

void Scan::seek(Start start) {
  record_ = &none;
  key_passed_ = false;
  if (range_.empty()) return;
  if (start.forward && range_.begin && start.below(*range_.begin)) start.key = *range_.begin;
  if (!start.forward && range_.end && !start.below(*range_.end)) start.key = *range_.end;
  if (!is_in_range(start)) return;
  if (start.key) start.key = seek_key_ = *start.key;  // It may lie in what is about to be unpinned.

  if (!graph_.gaps().find(instant_.root(), start, instant_, gap_)) {
    gap_.dead_keys = 0;
    open_window(start);
  } else if (const Start beyond{gap_.far, start.forward}; is_in_range(beyond) && gap_.far) {
    open_next_window(beyond);
  } else {
    return graph_.gaps().remember(start, instant_, gap_);
  }
  find_live();
  if (gap_.dead_keys < least_gap_keys) return;
  if (record()) {
    gap_.far = record_->key();
    if (!start.forward) *gap_.far += '\0';
  } else {
    gap_.far = start.forward ? range_.end : range_.begin.value_or("");
  }
  graph_.gaps().remember(start, instant_, gap_);
}

bool Scan::is_in_range(Start start) const {
  return !start.below(range_.begin ? *range_.begin : std::string_view()) &&
         (!range_.end || start.below(*range_.end));
}

void Scan::step(bool forward) {
  if (forward != window_.start().forward) {
    const std::string_view key = record_->key();
    return forward ? seek(Start::at(std::string(key) + '\0')) : seek(Start::before(key));
  }
  record_ = &none;
  if (!std::exchange(key_passed_, false)) pass_key();
  find_live();
}

void Scan::clear() noexcept {
  record_ = &none;
  sources_.reset();
}

void Scan::open_next_window(Start start) {
  start.key = window_key_ = *start.key;
  open_window(start);
}

void Scan::open_window(Start start) {
  Sources& sources = sources_.emplace(room_);
  window_ = Window(start, range_);
  erased_at_ = 0;
  path_bytes_ = 0;
  if (start.key) look_ahead_of_seek(instant_.root(), *start.key);
  last_node_ =
      &walk_path(instant_.root(), start, [&](const NodeState& state, const Buffer& buffer) {
        sources.pins.push_front(state.shared_from_this());
        window_.cut(*buffer.keys.begin, buffer.keys.end);
        return std::all_of(state.memtables.begin(), state.memtables.end(),
                           [&](const MemtablePtr& memtable) { return add_memtable(*memtable); }) &&
               std::all_of(buffer.tiers.begin(), buffer.tiers.end(),
                           [&](const TierPtr& tier) { return add_tier(*tier); });
      });

  position_sources(start);
  sources.queue.reset(start.forward, sources.segment_count + sources.tier_count + 1);
  if (const auto bound = window_.far_bound()) {
    bound_.set(*bound, start.forward);
    sources.queue.add(bound_);
  }
  for (SegmentCursor& segment : sources.segments) sources.queue.add(segment);
  for (TierCursor& tier : sources.tiers) sources.queue.add(tier);
  run_cost_ = sources.tier_count > 2 ? (sources.tier_count - 1) * seek_cost : 0;
}

void Scan::position_sources(const Start& start) {
  Sources& sources = *sources_;
  // What each source reads to aim, and then to land.
  std::pmr::vector<std::string_view> indexes(&sources.memory);
  std::pmr::vector<std::string_view> records(&sources.memory);
  indexes.reserve(sources.segment_count + sources.tier_count);
  records.reserve(sources.segment_count + sources.tier_count);
  for (const SegmentCursor& segment : sources.segments)
    indexes.push_back(segment.segment().next_bytes(start.key.value_or("")));
  for (TierCursor& tier : sources.tiers) {
    tier.find_slice(start);
    indexes.push_back(tier.next_bytes());
  }

  FetchQueue fetch(indexes);
  for (SegmentCursor& segment : sources.segments) {
    fetch.advance();
    records.push_back(segment.aim(start, window_.far_bound()));
  }
  for (TierCursor& tier : sources.tiers) {
    fetch.advance();
    tier.aim(start);
    records.push_back(tier.next_bytes());
  }

  fetch = FetchQueue(records);
  for (SegmentCursor& segment : sources.segments) {
    fetch.advance();
    segment.step();
  }
  for (TierCursor& tier : sources.tiers) {
    fetch.advance();
    tier.land(start);
  }
}

bool Scan::add_memtable(const Memtable& memtable) {
  const AppendArray& array = memtable.array;
  erased_at_ = array.ranges().erased_at(window_, at_);
  const std::size_t erased_below = erased_at_ == 0 ? 0 : array.offset(array.index_at(erased_at_));
  if (auto segments = memtable.view.segments()) {
    path_bytes_ += array.offset(segments->back()->end() - 1);
    for (const auto& segment : *segments) {
      if (segment->points_end_bytes() <= erased_below || array[segment->begin()].timestamp() > at_)
        continue;
      sources_->segments.emplace_front(*segment, at_, erased_below);
      ++sources_->segment_count;
    }
    sources_->pins.push_front(std::move(segments));
  }
  return erased_at_ == 0;
}

bool Scan::add_tier(const Tier& tier) {
  erased_at_ = tier.ranges().erased_at(window_, at_);
  path_bytes_ += tier.weight_bytes();
  if (!tier.slices().empty()) {
    sources_->tiers.emplace_front(tier, window_.start().forward, erased_at_, at_);
    ++sources_->tier_count;
  }
  return erased_at_ == 0;
}

void Scan::find_live() {
  for (;;) {
    const MergeQueue<RecordCursor>& queue = sources_->queue;
    for (; !queue.empty() && &queue.first() != &bound_; pass_key()) {
      const Record& newest = *queue.first().record();
      if (has_value(newest.kind()) && newest.timestamp() >= erased_at_ &&
          !graph_.has_expired(newest, instant_)) {
        if (dram_cost_ + run_cost_ != 0) count_cost();
        record_ = &newest;
        return;
      }
      ++gap_.dead_keys;
      add_cost(newest.timestamp(), skip_cost);
    }
    if (erased_at_ != 0) {
      gap_.dead_keys += seek_cost / skip_cost;
      if (++erased_windows_ > free_erased_windows) add_cost(erased_at_, 2 * seek_cost);
    }
    count_cost();
    const bool forward = window_.start().forward;
    const auto bound = window_.far_bound();
    if (!bound || bound->empty() || bound == (forward ? range_.end : range_.begin)) return clear();
    open_next_window({bound, forward});
  }
}

void Scan::pass_key() {
  MergeQueue<RecordCursor>& queue = sources_->queue;
  for (bool more = true; more; queue.reorder()) {
    more = queue.is_tied();
    queue.first().step();
  }
}

void Scan::add_cost(Timestamp cause, std::size_t cost) {
  (cause > graph_.flushed() ? dram_cost_ : run_cost_) += cost;
}

void Scan::count_cost() {
  // The least key of the window, which is where a merge would help whichever way the walk goes.
  const std::string_view key =
      *(window_.start().forward ? window_.start().key : window_.far_bound());
  const bool in_dram = add_read_cost(*graph_.root(), std::exchange(dram_cost_, 0), path_bytes_);
  if (add_read_cost(*last_node_, std::exchange(run_cost_, 0), path_bytes_) || in_dram) {
    costly_path_ = {std::string(key), in_dram};
  }
}

}  // namespace mckv::detail
