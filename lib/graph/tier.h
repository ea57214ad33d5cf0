#pragma once

#include <memory>
#include <vector>

#include "record/key_index.h"
#include "record/range_tombstones.h"
#include "run/slice.h"

namespace mckv::detail {

class Tier;
/// Null stands for a tier with nothing in it.
using TierPtr = std::shared_ptr<const Tier>;

/// One layer of a node's contents: disjoint slices in key order, and range tombstones. For each
/// key, all that a tier holds is newer than all that the tiers after it hold. Immutable.
class Tier {
 public:
  /// A fragment is rewritten with each commit of its node, so it weighs more than its bytes.
  static constexpr std::size_t fragment_weight_bytes = 256;

  static TierPtr make(std::vector<Slice> slices, RangeTombstones ranges);
  Tier(std::vector<Slice> slices, RangeTombstones ranges);

  [[nodiscard]] const std::vector<Slice>& slices() const { return slices_; }
  [[nodiscard]] const RangeTombstones& ranges() const { return ranges_; }
  /// What it counts for towards a capacity: its records unpacked, blobs and range tombstones.
  [[nodiscard]] std::size_t weight_bytes() const { return weight_bytes_; }

  /// What all of the keys of some tiers' slices lie in; empty if they have none.
  static Range span_of(const std::vector<TierPtr>& tiers);

  /// The only slice that could have `key`; null if the tier has none.
  [[nodiscard]] const Slice* slice_for(std::string_view key) const {
    return slices_.empty() ? nullptr : &slices_[slices_.size() == 1 ? 0 : bounds_.rank(key, true)];
  }
  /// The newest copy of `key` that is no newer than `at`. It may view `scratch`.
  [[nodiscard]] Copy find(const HashedKey& key, Timestamp at, std::string& scratch) const {
    return {slices_.empty() ? Record() : slice_for(key.bytes)->find(key, at, scratch),
            ranges_.empty() ? 0 : ranges_.erased_at(key.bytes, at)};
  }

  /// The part in `range`. No record is copied.
  [[nodiscard]] TierPtr clip(const Range& range) const;
  /// With what is in `range` replaced by `part`, which may be null.
  [[nodiscard]] TierPtr splice(const Range& range, const Tier* part) const;

  void encode(Encoder& encoder) const;
  static TierPtr decode(Decoder& decoder, std::uint32_t version, Space& space, KnownRuns& known);

 private:
  void append_part(const Range& range, std::vector<Slice>& slices, RangeTombstones& ranges) const;

  std::vector<Slice> slices_;
  RangeTombstones ranges_;
  KeyIndex bounds_;  // Where each slice but the first begins.
  std::size_t weight_bytes_ = 0;
};

}  // namespace mckv::detail
