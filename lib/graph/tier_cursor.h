#pragma once

#include <string>

#include "base/record_cursor.h"
#include "graph/tier.h"
#include "run/slice_reader.h"

namespace mckv::detail {

/// Walks a tier, which must outlive it.
///
/// It is positioned in three stages: construction, `aim` and `land`. Each starts the cache misses
/// of the next, so do one stage for all of the cursors before the next.
class TierCursor final : public RecordCursor {
 public:
  /// Slices with nothing from `erased_at` to `at` are passed over without being read.
  TierCursor(const Tier& tier, Start start, Timestamp erased_at, Timestamp at);
  void aim(Start start);
  void land(Start start);

  /// All three stages, for a walk forwards that sees everything.
  TierCursor(const Tier& tier, std::string_view key) : tier_(&tier) { seek(key); }
  void seek(std::string_view key);
  /// For such a walk: to the next record, even if it is an older copy of the same key.
  void next_copy() {
    reader_.next();
    reader_.record() != nullptr ? settle_on(reader_.record()) : settle_forwards();
  }

  void step() override;

  // These are of the current record, in a walk by `next_copy`.
  [[nodiscard]] const Slice& slice() const { return tier_->slices()[index_]; }
  [[nodiscard]] Position position() const { return reader_.position(); }

 private:
  [[nodiscard]] bool in_slice() const { return index_ < tier_->slices().size(); }
  [[nodiscard]] bool unseen() const {
    return slice().run().facts().newest < erased_at_ || slice().run().facts().oldest > at_;
  }
  void find_slice(Start start);
  /// Opens the first slice from here on that can be seen.
  void open_slice();
  /// From the reader's record, or the end of its slice, to the first copy that is seen.
  void settle_forwards();
  /// The same for the keys before the reader's, which is at the newest copy of its own.
  void settle_backwards();

  const Tier* tier_;
  Timestamp erased_at_ = 0;
  Timestamp at_ = end_of_time;
  bool forward_ = true;
  bool seeking_ = false;             // The start lies within the slice, so the index must be asked.
  bool takes_every_record_ = false;  // Of this slice, forwards.
  std::size_t index_ = 0;
  std::size_t block_ = 0;
  Address group_ = 0;
  Position newest_copy_ = 0;  // Backwards: of the current key.
  std::string key_;           // Whose copies are being passed.
  SliceReader reader_;
};

}  // namespace mckv::detail
