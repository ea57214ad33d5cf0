// The instants that someone may still read, and what they oblige compaction to keep.
#pragma once

#include <atomic>

#include "base/fork.h"
#include "base/stripes.h"
#include "base/sync.h"
#include "graph/clock.h"
#include "graph/view.h"
#include "graph/wall_clock.h"

namespace mckv::detail {

/// The live instants, oldest first. Safe from any thread.
class Snapshots {
 public:
  Snapshots(Node& root, Clock& clock, WallClock& wall_clock)
      : root_(root), clock_(clock), wall_clock_(wall_clock) {}

  /// For a follower: later instants are in `view`, and the clock is `now`. Take them only within an
  /// epoch that the view outlives.
  void show(const View& view, Timestamp now);

  /// Ask after choosing what to merge. Any later snapshot then sees all of it.
  [[nodiscard]] Stripes stripes() const;
  /// `end_of_time` if there is none.
  [[nodiscard]] Timestamp oldest() const;
  /// The time of the reader that is furthest behind; the present if there is none.
  [[nodiscard]] WallTime earliest_time() const;
  /// The latest time, up to `latest`, that has passed for every reader now and to come.
  WallTime passed_for_all(WallTime latest);
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  friend class Instant;

  [[nodiscard]] WallTime least_time() const MCKV_REQUIRES(mutex_);

  Node& root_;
  Clock& clock_;
  WallClock& wall_clock_;
  ForkWatch fork_;
  mutable Mutex mutex_;
  const View* view_ MCKV_GUARDED_BY(mutex_) = nullptr;
  class Instant* newest_ MCKV_GUARDED_BY(mutex_) = nullptr;
  Instant* oldest_ MCKV_GUARDED_BY(mutex_) = nullptr;
  std::atomic<std::size_t> size_ = 0;
};

/// While one lives, every copy that can be seen at its timestamp is kept.
class Instant {
 public:
  /// The present. Its time is `time`, which must have been read before, unless a later expiry has
  /// been seen to pass.
  Instant(Snapshots& snapshots, WallTime time) noexcept;
  Instant(const Instant&) = delete;
  Instant& operator=(const Instant&) = delete;
  ~Instant();

  /// Where its searches start.
  [[nodiscard]] Node& root() const { return view_ ? *view_->root : snapshots_.root_; }
  [[nodiscard]] Timestamp timestamp() const { return timestamp_; }
  /// By which its copies have expired. 0 if it can see none that expires.
  [[nodiscard]] WallTime time() const { return time_; }

 private:
  friend class Snapshots;

  Snapshots& snapshots_;
  std::shared_ptr<const View> view_;
  Timestamp timestamp_;
  WallTime time_;
  Instant* older_;
  Instant* newer_ = nullptr;
};

}  // namespace mckv::detail
