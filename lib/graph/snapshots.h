// The instants that someone may still read, and what they oblige compaction to keep.
#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "base/fork.h"
#include "base/record.h"
#include "base/sync.h"

namespace mckv::detail {

/// Snapshots cut time into *stripes*. Of a key's copies in one stripe only the newest can be seen.
class Stripes {
 public:
  /// `snapshots` is in ascending order.
  explicit Stripes(std::vector<Timestamp> snapshots) : tops_(std::move(snapshots)) {
    tops_.push_back(end_of_time);
  }

  /// The first instant that can see `timestamp`. It names the stripe.
  [[nodiscard]] Timestamp top(Timestamp timestamp) const { return *find(timestamp); }
  /// The last instant that cannot see it; 0 if there is none.
  [[nodiscard]] Timestamp below(Timestamp timestamp) const {
    return seen_by_all(timestamp) ? 0 : *(find(timestamp) - 1);
  }
  [[nodiscard]] Timestamp oldest() const { return tops_.front(); }
  [[nodiscard]] bool seen_by_all(Timestamp timestamp) const { return timestamp <= oldest(); }

 private:
  [[nodiscard]] std::vector<Timestamp>::const_iterator find(Timestamp timestamp) const {
    return std::lower_bound(tops_.begin(), tops_.end(), timestamp);
  }

  std::vector<Timestamp> tops_;
};

/// The live instants, oldest first. Safe from any thread.
class Snapshots {
 public:
  explicit Snapshots(const std::atomic<Timestamp>& clock) : clock_(clock) {}

  /// Ask after choosing what to merge. Any later snapshot then sees all of it.
  [[nodiscard]] Stripes stripes() const;
  /// `end_of_time` if there is none.
  [[nodiscard]] Timestamp oldest() const;
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  friend class Instant;

  const std::atomic<Timestamp>& clock_;
  ForkWatch fork_;
  mutable Mutex mutex_;
  class Instant* newest_ MCKV_GUARDED_BY(mutex_) = nullptr;
  std::atomic<std::size_t> size_ = 0;
};

/// While one lives, every copy that can be seen at its timestamp is kept.
class Instant {
 public:
  /// The present.
  explicit Instant(Snapshots& snapshots) noexcept;
  Instant(const Instant&) = delete;
  Instant& operator=(const Instant&) = delete;
  ~Instant();

  [[nodiscard]] Timestamp timestamp() const { return timestamp_; }

 private:
  friend class Snapshots;

  Snapshots& snapshots_;
  Timestamp timestamp_;
  Instant* older_;
  Instant* newer_ = nullptr;
};

}  // namespace mckv::detail
