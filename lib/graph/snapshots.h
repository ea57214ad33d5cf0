// The instants that someone may still read, and what they oblige compaction to keep.
#pragma once

#include <atomic>
#include <memory>

#include "base/fork.h"
#include "base/sync.h"
#include "graph/clock.h"
#include "graph/node.h"
#include "graph/readers.h"
#include "pool/sharing.h"

namespace mckv::detail {

/// The graph of one commit, as a follower has it. The writer knows nothing of a follower's
/// snapshots, so each keeps the view that it began with. Its nodes never change.
struct View : std::enable_shared_from_this<View> {
  View(NodePtr its_root, Pin its_pin) : root(std::move(its_root)), pin(std::move(its_pin)) {}

  NodePtr root;  ///< It has all of the memtables, and an edge to the top.
  Pin pin;
};

/// The live instants, oldest first. Safe from any thread.
class Snapshots {
 public:
  /// A transaction is told of a key that came and went since it began, though that cannot change
  /// its outcome. That takes a tombstone, so it holds only for this many of the latest writes.
  static constexpr Timestamp most_watched_writes = 300'000;

  Snapshots(Node& root, Clock& clock) : root_(root), clock_(clock) {}

  /// For a follower: later instants are in `view`, and the clock is `now`. Take them only within an
  /// epoch that the view outlives.
  void show(const View& view, Timestamp now);

  /// Ask after choosing what to merge. Any later snapshot then sees all of it. For it to agree with
  /// `present` on what has expired, raise the floor first.
  [[nodiscard]] Readers readers(const Moment& present) const;
  /// `end_of_time` if there is none.
  [[nodiscard]] Timestamp oldest() const;
  [[nodiscard]] std::size_t size() const { return size_; }

 private:
  friend class Instant;

  Node& root_;
  Clock& clock_;
  ForkWatch fork_;
  mutable Mutex mutex_;
  const View* view_ MCKV_GUARDED_BY(mutex_) = nullptr;
  class Instant* newest_ MCKV_GUARDED_BY(mutex_) = nullptr;
  Instant* oldest_ MCKV_GUARDED_BY(mutex_) = nullptr;
  std::atomic<std::size_t> size_ = 0;
};

/// While one lives, every copy that can be seen at its timestamp is kept.
class Instant : Immovable {
 public:
  /// The present, with a `moment` that was read just before. `Expiry::take_instant` sees to it
  /// that the two agree.
  Instant(Snapshots& snapshots, const Moment& moment) noexcept;
  ~Instant();

  /// Where its searches start.
  [[nodiscard]] Node& root() const { return view_ ? *view_->root : snapshots_.root_; }
  [[nodiscard]] Timestamp timestamp() const { return timestamp_; }
  /// By which its copies have expired.
  [[nodiscard]] const Moment& moment() const { return moment_; }
  /// For a transaction: keeps what shows that a key has been written since, even if it is absent.
  void watch_writes() const noexcept {
    // Relaxed: a merge that has a later write has synchronized with that write's thread.
    watches_.store(true, std::memory_order_relaxed);
  }

 private:
  friend class Snapshots;

  Snapshots& snapshots_;
  std::shared_ptr<const View> view_;
  Timestamp timestamp_;
  Instant* older_;
  Instant* newer_ = nullptr;
  mutable std::atomic<bool> watches_ = false;
  Moment moment_;
};

}  // namespace mckv::detail
