#include "graph/snapshots.h"

#include "graph/trace.h"

namespace mckv::detail {

Readers Snapshots::readers(const Moment& present) const {
  std::vector<Timestamp> timestamps;
  std::vector<WallTime> times{present.time};
  const Floor* floor = &present.floor;
  Timestamp watched_since = end_of_time;
  const Lock lock(mutex_);
  for (const Instant* instant = newest_; instant != nullptr; instant = instant->older_) {
    const Moment& moment = instant->moment_;
    timestamps.push_back(instant->timestamp_);
    times.push_back(moment.time != 0 ? std::min(times.back(), moment.time) : times.back());
    if (moment.time != 0) floor = &moment.floor;
    if (instant->watches_.load(std::memory_order_relaxed)) watched_since = instant->timestamp_;
  }
  std::ranges::reverse(timestamps);
  std::ranges::reverse(times);
  const Timestamp now = clock_.peek();
  watched_since = std::max(watched_since, now - std::min(now, most_watched_writes));
  return {Stripes(std::move(timestamps)), std::move(times), *floor, watched_since};
}

void Snapshots::show(const View& view, Timestamp now) {
  const Lock lock(mutex_);
  view_ = &view;
  clock_.advance(now);
}

Timestamp Snapshots::oldest() const {
  const Lock lock(mutex_);
  return oldest_ != nullptr ? oldest_->timestamp_ : end_of_time;
}

Instant::Instant(Snapshots& snapshots, const Moment& moment) noexcept
    : snapshots_(snapshots), moment_(moment) {
  // The clock is read under the lock, so no merge can begin between reading it and being listed.
  const Lock lock(snapshots.mutex_);
  if (snapshots.view_ != nullptr) view_ = snapshots.view_->shared_from_this();
  MCKV_TRACE(const trace::Indivisible indivisible);
  timestamp_ = snapshots.clock_.now();
  MCKV_TRACE(trace::took_snapshot(snapshots.root_, timestamp_));
  older_ = std::exchange(snapshots.newest_, this);
  (older_ != nullptr ? older_->newer_ : snapshots.oldest_) = this;
  ++snapshots.size_;
}

Instant::~Instant() {
  if (snapshots_.fork_.inherited()) return;
  const Lock lock(snapshots_.mutex_);
  MCKV_TRACE(trace::releases_snapshot(snapshots_.root_, timestamp_));
  (newer_ != nullptr ? newer_->older_ : snapshots_.newest_) = older_;
  (older_ != nullptr ? older_->newer_ : snapshots_.oldest_) = newer_;
  --snapshots_.size_;
}

}  // namespace mckv::detail
