// Keeps a graph up with a store that another process writes.
//
// There is no thread for that: each read first looks at the board, and brings the graph up to date
// if it must. With a writer, the graph shows the writes that the board's clock has passed. With
// none, it shows those that the next writer's replay will take.
//
// A pin costs system calls, so the latest is kept for as long as reads keep coming. The timer drops
// it when they stop.
#pragma once

#include <array>
#include <atomic>

#include "engine/log_tail.h"
#include "graph/graph.h"
#include "pool/followed_storage.h"

namespace mckv::detail {

/// Safe from any thread.
class Follower {
 public:
  Follower(FollowedStorage& storage, Graph& graph);

  /// Call within an epoch. Until that ends, the graph is pinned and has every write that was
  /// visible before this call.
  void catch_up() {
    // Relaxed: it only decides when the pin is dropped.
    if (!used_.load(std::memory_order_relaxed)) used_.store(true, std::memory_order_relaxed);
    if (storage_.may_be_left_behind() || board_.bell != bell_ || board_.clock != clock_ ||
        has_later_write()) [[unlikely]]
      update();
  }
  /// For the timer.
  void look_after() noexcept;

  struct Usage {
    std::size_t used_bytes = 0;
    std::size_t pinned_bytes = 0;  ///< What the writer keeps for all of its followers.
  };
  /// Call after `catch_up`, in the same epoch.
  Usage usage();

 private:
  /// Whether a log may hold a write that the clock has not passed. Its writer is either about to
  /// show it, or has died. Then it counts, since a follower that opens now would see it.
  [[nodiscard]] bool has_later_write() const {
    const Timestamp next = clock_ + 1;
    return std::ranges::any_of(next_stamps_, [next](const std::atomic<const char*>& stamp) {
      const char* const place = stamp;
      return place != nullptr && LogTail::may_be_stamped(place, next);
    });
  }
  void update();
  /// Returns false if a writer came meanwhile, and it must be done again.
  bool look_again() MCKV_REQUIRES(mutex_);
  void load(const Commit& commit) MCKV_REQUIRES(mutex_);
  /// Makes the writes up to `last` visible, and notes that the board's clock was `clock`.
  void show(Timestamp last, Timestamp clock) MCKV_REQUIRES(mutex_);
  void let_go();
  /// Sends every read through `update`.
  void distrust() noexcept { bell_ = board_.bell - 1; }

  FollowedStorage& storage_;
  Graph& graph_;
  const Board& board_;

  // What the board said when the graph was last up to date. They are stored from last to first.
  std::atomic<std::uint64_t> bell_ = 0;
  std::atomic<Timestamp> clock_ = 0;
  std::array<std::atomic<const char*>, LogTail::next_places> next_stamps_{};
  std::atomic<bool> used_ = false;

  alignas(line_bytes) Mutex mutex_{Rank::follower};
  bool has_writer_ MCKV_GUARDED_BY(mutex_) = false;
  std::optional<std::uint64_t> replayed_at_bell_ MCKV_GUARDED_BY(mutex_);
  Pin pin_ MCKV_GUARDED_BY(mutex_);
  std::uint64_t idle_bell_ MCKV_GUARDED_BY(mutex_) = 0;
  bool needs_view_ MCKV_GUARDED_BY(mutex_) = true;
  Catalog catalog_ MCKV_GUARDED_BY(mutex_);
  std::optional<CommitNumber> loaded_ MCKV_GUARDED_BY(mutex_);
  NodeCache nodes_ MCKV_GUARDED_BY(mutex_);
  NodePtr top_ MCKV_GUARDED_BY(mutex_);
  Timestamp flushed_ MCKV_GUARDED_BY(mutex_) = 0;
  LogTail tail_ MCKV_GUARDED_BY(mutex_);
  /// The pages of the loaded commit, if they have been counted.
  std::optional<std::size_t> committed_bytes_ MCKV_GUARDED_BY(mutex_);
};

}  // namespace mckv::detail
