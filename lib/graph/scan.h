#pragma once

#include <mckv/range.h>

#include <string>
#include <vector>

#include "base/window.h"
#include "graph/read_cost.h"
#include "graph/tier_cursor.h"
#include "root/sorted_view.h"

namespace mckv::detail {

/// Walks the live keys of a range as of one instant, which the caller keeps.
///
/// It works through one window at a time: it searches for the window's start, pins the states on
/// that path and merges their sources. So it holds no epoch between calls, and never sees much of
/// the graph. For one thread, which must be within an epoch during each call.
class Scan {
 public:
  Scan(Graph& graph, Range range, const Instant& instant)
      : graph_(graph), range_(std::move(range)), instant_(instant), at_(instant.timestamp()) {}
  Scan(const Scan&) = delete;
  Scan& operator=(const Scan&) = delete;

  /// None past either end, and after a failure. It lasts until the next move.
  [[nodiscard]] Record record() const { return record_; }

  void seek(Start start);
  /// To the key after or before the current one.
  void step(bool forward);
  /// Lets go of everything.
  void clear() noexcept;
  /// A path that the moves since the last call have found worth merging.
  std::optional<CostlyPath> take_costly_path() { return std::exchange(costly_path_, {}); }

 private:
  [[nodiscard]] bool is_in_range(Start start) const;
  /// Its key must last as long as the window. The second makes a copy.
  void open_window(Start start);
  void open_next_window(Start start);
  /// Each adds sources, and returns false if a range tombstone hides all that is older.
  bool add_memtable(const Memtable& memtable);
  bool add_tier(const Tier& tier);
  void advance();
  /// Takes all copies of the next key from the queue, and returns the one that the instant sees.
  Record take_key();
  /// Of work that is due to the copy with the timestamp `cause`.
  void add_cost(Timestamp cause, std::size_t cost);
  void count_cost();

  Graph& graph_;
  Range range_;
  const Instant& instant_;
  Timestamp at_;
  Record record_;

  std::string seek_key_;
  Gap gap_;  // Between there and the first live key.
  std::string window_key_;
  Window window_;
  Timestamp erased_at_ = 0;
  std::vector<std::shared_ptr<const void>> pins_;
  std::vector<SegmentCursor> segments_;
  std::vector<TierCursor> tiers_;
  MergeQueue<RecordCursor> queue_;

  Node* last_node_ = nullptr;
  std::size_t path_bytes_ = 0;
  std::size_t erased_windows_ = 0;
  std::size_t dram_cost_ = 0;
  std::size_t run_cost_ = 0;
  std::optional<CostlyPath> costly_path_;
};

}  // namespace mckv::detail
