#include "graph/scan.h"

#include <algorithm>

#include "graph/search.h"

namespace mckv::detail {
namespace {

/// In probes of a run, the unit of read cost.
constexpr std::size_t seek_cost = 24;
constexpr std::size_t tier_cost = 1;
constexpr std::size_t walked_tier_cost = 4;
constexpr std::size_t skip_cost = 2;
/// A scan that meets no more range tombstones than this would gain little from a merge.
constexpr std::size_t free_erased_windows = 2;
/// A shorter gap is not worth remembering.
constexpr std::size_t least_gap_keys = 4;

}  // namespace

void Scan::seek(Start start) {
  record_ = &none;
  key_passed_ = false;
  if (start.forward && start.below(begin_)) start.key = begin_;
  if (!start.forward && end_ && !start.below(*end_)) start.key = end_;
  if (!is_in_range(start)) return;
  if (start.key)
    start.key = seek_key_.assign(*start.key);  // It may lie in what is about to be unpinned.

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
  } else if (const KeyOrNone bound = far_bound(start.forward)) {
    gap_.far = *bound;
  } else {
    gap_.far.reset();
  }
  graph_.gaps().remember(start, instant_, gap_);
}

void Scan::step(bool forward) {
  if (forward != window_.start().forward) {
    const std::string_view key = record_->key();
    return forward ? seek(Start::at(std::string(key) + '\0')) : seek(Start::before(key));
  }
  record_ = &none;
  if (!is_merging_) start_merging();
  if (!std::exchange(key_passed_, false)) pass_key();
  find_live();
}

void Scan::clear() noexcept {
  record_ = &none;
  sources_.clear();
  queue_.clear();
  is_merging_ = false;
  window_parts_.clear();
}

void Scan::open_next_window(Start start) {
  start.key = window_key_ = *start.key;
  open_window(start);
}

void Scan::open_window(Start start) {
  clear();
  window_ = Window(start, far_bound(start.forward));
  erased_at_ = 0;
  path_bytes_ = path_tiers_ = unguided_ = 0;

  last_node_ =
      &walk_path(instant_.root(), start, [&](const NodeState& state, const Buffer& buffer) {
        // Most often nothing is sealed, and then the window has nothing of that state.
        if (!state.memtables.empty() || !buffer.tiers.empty() || buffer.keys.end ||
            !buffer.keys.begin->empty())
          window_parts_.make<StatePtr>(state.shared_from_this());
        window_.end_by(start.forward ? buffer.keys.end : buffer.keys.begin);
        return std::all_of(state.memtables.begin(), state.memtables.end(),
                           [&](const MemtablePtr& memtable) { return add_memtable(*memtable); }) &&
               add_buffer(buffer);
      });
  run_cost_ = path_tiers_ > 2 ? (path_tiers_ - 1) * tier_cost : 0;
  if (unguided_ > 2 && add_unguided_cost(graph_, unguided_ - 2)) costly_path_.emplace();
}

void Scan::start_merging() {
  const Start start = window_.start();
  const auto bound = window_.far_bound();
  // Sources go on past the bound, so their keys need share nothing.
  queue_.reset(start.forward, sources_.size() + 1, 0);
  if (bound) {
    bound_.set(*bound, start.forward);
    queue_.add(bound_);
  }
  sources_.land_all(start, queue_);
  is_merging_ = true;
  if (path_tiers_ > 2) run_cost_ += (path_tiers_ - 1) * walked_tier_cost;
}

bool Scan::add_memtable(const Memtable& memtable) {
  const AppendArray& array = memtable.array;
  erased_at_ = array.ranges().all().empty() ? 0 : array.ranges().erased_at(window_, at_);
  const std::size_t erased_below = erased_at_ == 0 ? 0 : array.offset(array.index_at(erased_at_));
  if (auto segments = memtable.view.segments()) {
    path_bytes_ += array.offset(segments->back()->end - 1);
    for (auto segment = segments->rbegin(); segment != segments->rend(); ++segment) {
      if ((*segment)->points_end_bytes > erased_below && (*segment)->oldest <= at_)
        sources_.add(window_parts_.make<SegmentCursor>(**segment, window_, at_, erased_below));
    }
    window_parts_.make<decltype(segments)>(std::move(segments));
  }
  return erased_at_ == 0;
}

bool Scan::add_buffer(const Buffer& buffer) {
  path_bytes_ += buffer.weight_bytes;
  path_tiers_ += buffer.tiers.size();
  std::size_t next = 0;
  const auto add_tiers_before = [&](std::size_t end) {
    for (; next < end; ++next) {
      if (!add_tier(*buffer.tiers[next])) return false;
    }
    return true;
  };
  for (const Buffer::Guided& guided : buffer.guides) {
    if (!add_tiers_before(guided.first)) return false;
    if (!can_follow(*guided.guide)) continue;
    sources_.add(window_parts_.make<GuideCursor>(*guided.guide, window_.start(), at_));
    next = guided.end();
  }
  return add_tiers_before(buffer.tiers.size());
}

bool Scan::can_follow(const Guide& guide) {
  // What a range tombstone hides is better left unread, and only its own tiers can do that.
  return guide.serves(at_) && (!guide.has_range_tombstones() ||
                               std::ranges::all_of(guide.tiers(), [this](const TierPtr& tier) {
                                 return tier->ranges().erased_at(window_, at_) == 0;
                               }));
}

bool Scan::add_tier(const Tier& tier) {
  erased_at_ = tier.ranges().erased_at(window_, at_);

  if (!tier.slices().empty()) {
    sources_.add(window_parts_.make<TierCursor>(tier, window_.start(), erased_at_, at_));
    ++unguided_;
  }
  return erased_at_ == 0;
}

bool Scan::accept(const Record& newest) {
  if (!has_value(newest.kind()) || newest.timestamp() < erased_at_ ||
      graph_.has_expired(newest, instant_))
    return false;
  if (dram_cost_ + run_cost_ != 0) count_cost();
  record_ = &newest;
  return true;
}

void Scan::find_live() {
  for (;;) {
    if (!is_merging_) {
      const Record* first = sources_.find(window_.start());
      if (first != nullptr && window_.reaches(first->key())) {
        if (accept(*first)) return;
        start_merging();
      }
    }
    for (; !queue_.empty() && &queue_.first() != &bound_; pass_key()) {
      const Record& newest = *queue_.first().record();
      if (accept(newest)) return;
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
    if (!bound || (*bound).empty() || bound == far_bound(forward)) return clear();
    open_next_window({bound, forward});
  }
}

void Scan::pass_key() {
  for (bool more = true; more; queue_.reorder()) {
    more = queue_.is_tied();
    queue_.first().step();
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
