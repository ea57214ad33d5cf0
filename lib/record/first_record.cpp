#include "record/first_record.h"

#include <algorithm>

#include "base/fetch_queue.h"

namespace mckv::detail {

const Record* FirstRecord::find(const Start& start) {
  if (sources_.empty()) return nullptr;
  aim_all(start);
  // The first source that has the start's own key ends the search.
  const auto likely = std::ranges::find(sources_, likely_at_start, &Source::distance);
  if (likely != sources_.end()) {
    fetch(start, perhaps_at_start, {sources_.begin(), likely + 1});
  } else {
    // Sources that cannot tell how near they are must land anyway, so the best of the rest is
    // fetched with them.
    Distance best = out_of_reach - 1;
    for (const Source& source : sources_)
      best = source.distance > perhaps_at_start ? std::min(best, source.distance) : best;
    fetch(start, best, sources_);
  }
  for (const Source& source : sources_) {
    if (source.index != nullptr) source.cursor->verify();
  }
  for (Source& source : sources_) {
    if (source.distance <= perhaps_at_start && land(start, source)) return first_;
  }
  for (Source* source = &nearest(); source->distance <= first_distance_; source = &nearest())
    land(start, *source);
  return first_;
}

void FirstRecord::land_all(const Start& start, MergeQueue<RecordCursor>& queue) {
  fetch(start, out_of_reach - 1, sources_);
  for (Source& source : sources_) {
    fetch_next();
    if (source.distance != out_of_reach) source.cursor->land(start);
    queue.add(*source.cursor);
  }
}

// A prefetch holds up the instructions after it until its page has been found, and that is half of
// a miss. So addresses are gathered first, and then fetched with nothing in between.
void FirstRecord::aim_all(const Start& start) {
  for (bool more = true; std::exchange(more, false);) {
    for (const Source& source : sources_) {
      KeyIndex::Descent& descent = source.cursor->descent();
      if (descent.has_ended()) continue;
      descent.step(*start.key);
      if (descent.has_ended()) continue;
      prefetch(descent.node());
      more = true;
    }
  }
  for (Source& source : sources_) source.index = source.cursor->locate();
  for (const Source& source : sources_) {
    if (source.index != nullptr)
      prefetch_bytes(static_cast<const char*>(source.index), RecordCursor::block_bytes);
  }
  for (Source& source : sources_) source.distance = source.cursor->aim(start);
}

void FirstRecord::fetch(const Start& start, Distance distance, std::span<Source> sources) {
  for (Source& source : sources) {
    if (source.distance <= distance && !std::exchange(source.is_fetched, true))
      source.landing = source.cursor->landing(start);
  }
  for (const Source& source : sources) {
    if (!source.landing.empty()) prefetch(source.landing.data());
  }
  next_to_fetch_ = 0;
  for (std::size_t i = 0; i < stretches_ahead; ++i) fetch_next();
}

void FirstRecord::fetch_next() {
  while (next_to_fetch_ < sources_.size()) {
    std::string_view& landing = sources_[next_to_fetch_++].landing;
    if (!landing.empty()) return prefetch_bytes(std::exchange(landing, {}));
  }
}

FirstRecord::Source& FirstRecord::nearest() {
  Source* found = sources_.data();
  for (Source& source : sources_) found = source.distance < found->distance ? &source : found;
  return *found;
}

bool FirstRecord::land(const Start& start, Source& source) {
  if (!source.is_fetched) prefetch_bytes(source.cursor->landing(start));
  fetch_next();
  source.cursor->land(start);
  source.distance = out_of_reach;
  const Record* record = source.cursor->record();
  if (record == nullptr) return false;
  const Distance distance = start.distance_to(record->key());
  if (distance > first_distance_) return false;
  if (distance == first_distance_) {
    const int order = compare_keys(record->key(), first_->key()) * (start.forward ? 1 : -1);
    if (order > 0 || (order == 0 && record->timestamp() <= first_->timestamp())) return false;
  }
  first_ = record;
  first_distance_ = distance;
  return distance == likely_at_start;
}

}  // namespace mckv::detail
