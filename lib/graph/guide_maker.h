#pragma once

#include <deque>
#include <optional>

#include "graph/guide.h"
#include "graph/tier_cursor.h"

namespace mckv::detail {

/// Works out the dense index that a guide to some tiers holds, by merging their keys. It may stop,
/// and go on later. For one thread at a time.
class GuideMaker : Immovable {
 public:
  /// `tiers` are newest first and within `Guide::reach`, and must outlive it.
  explicit GuideMaker(const std::vector<TierPtr>& tiers);

  /// Goes on until it is done, or has taken that many more keys.
  std::optional<DenseIndex> advance(std::size_t most_keys);

 private:
  struct Source {
    Source(const Tier& tier, std::size_t& chunks);
    [[nodiscard]] const Record* record() const { return cursor.record(); }

    TierCursor cursor;
    const Slice* slices;
    std::vector<Position> shifts;  ///< For each slice, what makes a place of a position.
  };

  Range keys_;
  std::deque<Source> sources_;
  MergeQueue<Source> queue_;
  DenseIndexBuilder builder_;
};

}  // namespace mckv::detail
