// What differs between two instants. Every copy has its timestamp, and runs and chunks know their
// newest, so this is a scan that skips what is old. It needs no old value, only the tombstones.
#pragma once

#include <functional>

#include "graph/graph.h"

namespace mckv::detail {

/// The least position of any feed, as far as a crash could put that back; or `end_of_time`. Ask
/// after choosing what to merge: a feed is flushed no later than the tombstones that it needs.
Timestamp fed_until(Graph& graph);

/// Finds the writes after `since` that an instant sees. The caller keeps the instant, and keeps the
/// store open. For one thread.
class ChangeScan {
 public:
  /// Neighbouring keys that have one path, and what lies on that.
  struct Window {
    Range keys;
    std::vector<TierPtr> tiers{};
    RangeTombstones erased{};  ///< Only those of the changes.
  };

  ChangeScan(Graph& graph, const Instant& instant, Timestamp since);

  /// Whether all the changes are still in DRAM, so that no merge has touched them. Then there is
  /// one window, with no tiers.
  [[nodiscard]] bool is_in_dram() const { return is_in_dram_; }
  /// That of the store, with the logs that are not yet flushed.
  [[nodiscard]] History history() const;

  /// In key order, for as long as `visit` returns true. Returns whether it always did.
  bool for_each_window(const std::function<bool(const Window&)>& visit) const;
  /// The same for the newest copy of each key in `keys`, which are within the window, unless that
  /// is older than `since` or a range tombstone hides it. It may be a tombstone, or have expired.
  bool for_each_copy(const Window& window, const Range& keys,
                     const std::function<bool(const Record&)>& visit) const;

 private:
  [[nodiscard]] Window window_at(const std::string& key) const;

  Graph& graph_;
  const Instant& instant_;
  Timestamp since_;
  bool is_in_dram_;
  std::vector<MemtablePtr> memtables_;  // Newest first.
  std::vector<Record> recent_;          // Their changes, by key and then newest first.
  RangeTombstones recently_erased_;
};

}  // namespace mckv::detail
