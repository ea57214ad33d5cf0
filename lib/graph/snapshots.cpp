#include "graph/snapshots.h"

namespace mckv::detail {

Stripes Snapshots::stripes() const {
  std::vector<Timestamp> timestamps;
  const Lock lock(mutex_);
  for (const Instant* instant = newest_; instant != nullptr; instant = instant->older_) {
    timestamps.push_back(instant->timestamp_);
  }
  std::reverse(timestamps.begin(), timestamps.end());
  return Stripes(std::move(timestamps));
}

Timestamp Snapshots::oldest() const {
  Timestamp oldest = end_of_time;
  const Lock lock(mutex_);
  for (const Instant* instant = newest_; instant != nullptr; instant = instant->older_)
    oldest = instant->timestamp_;
  return oldest;
}

Instant::Instant(Snapshots& snapshots) noexcept : snapshots_(snapshots) {
  // The clock is read under the lock, so no merge can begin between reading it and being listed.
  const Lock lock(snapshots.mutex_);
  timestamp_ = snapshots.clock_.load();
  older_ = std::exchange(snapshots.newest_, this);
  if (older_ != nullptr) older_->newer_ = this;
  ++snapshots.size_;
}

Instant::~Instant() {
  if (snapshots_.fork_.inherited()) return;
  const Lock lock(snapshots_.mutex_);
  (newer_ != nullptr ? newer_->older_ : snapshots_.newest_) = older_;
  if (older_ != nullptr) older_->newer_ = newer_;
  --snapshots_.size_;
}

}  // namespace mckv::detail
