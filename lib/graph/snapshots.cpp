#include "graph/snapshots.h"

#include "base/trace.h"

namespace mckv::detail {

Stripes Snapshots::stripes() const {
  std::vector<Timestamp> timestamps;
  const Lock lock(mutex_);
  for (const Instant* instant = oldest_; instant != nullptr; instant = instant->newer_) {
    timestamps.push_back(instant->timestamp_);
  }
  return Stripes(std::move(timestamps));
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

WallTime Snapshots::least_time() const {
  WallTime time = wall_clock_.now();
  for (const Instant* instant = oldest_; instant != nullptr; instant = instant->newer_) {
    if (instant->time_ != 0) time = std::min(time, instant->time_);
  }
  return time;
}

WallTime Snapshots::earliest_time() const {
  const Lock lock(mutex_);
  return least_time();
}

WallTime Snapshots::passed_for_all(WallTime latest) {
  const Lock lock(mutex_);
  const WallTime time = std::min(latest, least_time());
  wall_clock_.note_passed(time);
  return time;
}

Instant::Instant(Snapshots& snapshots, WallTime time) noexcept : snapshots_(snapshots) {
  // The clock is read under the lock, so no merge can begin between reading it and being listed.
  const Lock lock(snapshots.mutex_);
  if (snapshots.view_ != nullptr) view_ = snapshots.view_->shared_from_this();
  MCKV_TRACE(const trace::Indivisible indivisible);
  timestamp_ = snapshots.clock_.now();
  MCKV_TRACE(trace::took_snapshot(snapshots.root_, timestamp_));
  time_ = snapshots.wall_clock_.started() ? std::max(time, snapshots.wall_clock_.floor()) : 0;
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
