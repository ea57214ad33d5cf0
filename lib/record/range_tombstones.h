#pragma once

#include <vector>

#include "base/coding.h"
#include "record/key_index.h"
#include "record/record.h"
#include "record/stripes.h"
#include "record/window.h"

namespace mckv::detail {

/// The keys from the least, which is the empty one. Every range in the tree has its `begin`.
inline Range all_keys() { return {std::string(), std::nullopt}; }

void encode_range(Encoder& encoder, const Range& range);
/// The range is not empty.
Range decode_range(Decoder& decoder);

/// Range tombstones, cut into disjoint fragments in key order. An immutable value.
class RangeTombstones {
 public:
  struct Fragment {
    Range keys;
    std::vector<Timestamp> timestamps;  ///< Newest first; never none.

    /// The newest that is no newer than `at`; 0 if there is none.
    [[nodiscard]] Timestamp erased_at(Timestamp at) const;
  };

  RangeTombstones() = default;
  /// Keeps of `tombstones`, which may overlap, the newest of each stripe.
  RangeTombstones(const std::vector<RangeTombstone>& tombstones, const Stripes& stripes);

  [[nodiscard]] bool empty() const { return fragments_.empty(); }
  [[nodiscard]] const std::vector<Fragment>& fragments() const { return fragments_; }

  /// The first fragment that holds `start` or lies above it; null if there is none.
  [[nodiscard]] const Fragment* from(Start start) const;
  /// When `key` was last erased, as of `at`; 0 if it was not.
  [[nodiscard]] Timestamp erased_at(std::string_view key, Timestamp at) const;
  /// The same for a window, which is cut so that one answer holds for all of it.
  [[nodiscard]] Timestamp erased_at(Window& window, Timestamp at) const;

  /// Appends the parts of `other` that are in `range`, which must lie above all that is here.
  /// Those with timestamps up to `forgotten` are left out.
  void append(const RangeTombstones& other, const Range& range, Timestamp forgotten = 0);
  /// Makes searches quicker. Call it once nothing more will be appended.
  void build_index();
  void collect(std::vector<RangeTombstone>& tombstones) const;

  void encode(Encoder& encoder) const;
  static RangeTombstones decode(Decoder& decoder);

 private:
  void append(Fragment fragment);

  std::vector<Fragment> fragments_;
  KeyIndex bounds_;  // Where each begins and ends, if the index has been built.
};

}  // namespace mckv::detail
