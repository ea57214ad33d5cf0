#include "graph/scan.h"

#include <algorithm>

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
/// Past this many copies of one key, the rest are searched and not read.
constexpr std::size_t most_copies_stepped = 4;
/// Enough for most paths, so that the vectors are allocated once.
constexpr std::size_t likely_sources = 16;

}  // namespace

void Scan::seek(Start start) {
  record_ = {};
  if (range_.empty()) return;
  if (start.forward && range_.begin && start.below(*range_.begin)) start.key = *range_.begin;
  if (!start.forward && range_.end && !start.below(*range_.end)) start.key = *range_.end;
  if (!is_in_range(start)) return;
  if (start.key) start.key = seek_key_ = *start.key;  // It may lie in what is about to be unpinned.

  if (!graph_.gaps().find(*graph_.root(), start, instant_, gap_)) {
    gap_.dead_keys = 0;
    open_window(start);
  } else if (const Start beyond{gap_.far, start.forward}; is_in_range(beyond) && gap_.far) {
    open_next_window(beyond);
  } else {
    return graph_.gaps().remember(start, instant_, gap_);
  }
  advance();
  if (gap_.dead_keys < least_gap_keys) return;
  if (record_) {
    gap_.far = record_.key();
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
  if (forward == window_.start().forward) return advance();
  if (!forward) return seek(Start::before(record_.key()));
  seek(Start::at(std::string(record_.key()) + '\0'));
}

void Scan::clear() noexcept {
  record_ = {};
  segments_.clear();
  tiers_.clear();
  pins_.clear();
}

void Scan::open_next_window(Start start) {
  start.key = window_key_ = *start.key;
  open_window(start);
}

void Scan::open_window(Start start) {
  clear();
  pins_.reserve(likely_sources);
  segments_.reserve(likely_sources / 2);
  tiers_.reserve(likely_sources / 2);
  window_ = Window(start, range_);
  erased_at_ = 0;
  path_bytes_ = 0;
  last_node_ = &walk_path(graph_, start, [&](const NodeState& state, const Buffer& buffer) {
    pins_.push_back(state.shared_from_this());
    window_.cut(*buffer.keys.begin, buffer.keys.end);
    return std::all_of(state.memtables.begin(), state.memtables.end(),
                       [&](const MemtablePtr& memtable) { return add_memtable(*memtable); }) &&
           std::all_of(buffer.tiers.begin(), buffer.tiers.end(),
                       [&](const TierPtr& tier) { return add_tier(*tier); });
  });

  for (TierCursor& tier : tiers_) tier.aim(start);
  for (TierCursor& tier : tiers_) tier.land(start);
  queue_.reset(start.forward);
  queue_.reserve(segments_.size() + tiers_.size());
  for (SegmentCursor& segment : segments_) queue_.add(segment);
  for (TierCursor& tier : tiers_) queue_.add(tier);
  run_cost_ = tiers_.size() > 2 ? (tiers_.size() - 1) * seek_cost : 0;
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
      segments_.emplace_back(*segment, window_.start(), at_, erased_below, window_.far_bound());
    }
    pins_.push_back(std::move(segments));
  }
  return erased_at_ == 0;
}

bool Scan::add_tier(const Tier& tier) {
  erased_at_ = tier.ranges().erased_at(window_, at_);
  path_bytes_ += tier.weight_bytes();
  if (!tier.slices().empty()) tiers_.emplace_back(tier, window_.start(), erased_at_, at_);
  return erased_at_ == 0;
}

void Scan::advance() {
  record_ = {};
  for (;;) {
    while (!queue_.empty() && window_.holds(queue_.first().key())) {
      const Record newest = take_key();
      if (const Record live = Copy(newest, erased_at_).live();
          live && !graph_.wall_clock().has_expired(live.expires(), instant_.time())) {
        if (dram_cost_ + run_cost_ != 0) count_cost();
        record_ = live;
        return;
      }
      ++gap_.dead_keys;
      if (newest) add_cost(newest.timestamp(), skip_cost);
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

Record Scan::take_key() {
  const std::string_view key = queue_.first().key();
  Record newest;
  std::size_t copies = 0;
  do {
    RecordCursor& source = queue_.first();
    Record copy = source.record();
    if (++copies <= most_copies_stepped) {
      source.step();
    } else {
      copy = source.pass_key(at_);
    }
    if (copy && copy.timestamp() <= at_ && (!newest || copy.timestamp() > newest.timestamp()))
      newest = copy;
    queue_.reorder();
  } while (!queue_.empty() && key_equal(queue_.first().key(), key));
  return newest;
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
