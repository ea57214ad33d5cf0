#pragma once

#include <vector>

#include "base/record_cursor.h"
#include "graph/tier.h"

namespace mckv::detail {

/// Walks every record of a tier, which must outlive it.
///
/// It is positioned in three stages: construction, `aim` and `land`. Each starts the cache misses
/// of the next, so do one stage for all of the cursors before the next.
class TierCursor final : public RecordCursor {
 public:
  /// Slices with nothing from `erased_at` to `at` are passed over without being read.
  TierCursor(const Tier& tier, Start start, Timestamp erased_at = 0, Timestamp at = end_of_time);
  void aim(Start start);
  void land(Start start);
  /// All three stages.
  static TierCursor at(const Tier& tier, std::string_view key);

  void step() override;
  Record pass_key(Timestamp at) override;

  // These are of the current record.
  [[nodiscard]] const SoundRecord& sound() const { return sound_; }
  [[nodiscard]] const Slice& slice() const { return tier_->slices()[index_]; }
  [[nodiscard]] Address address() const { return address_; }
  [[nodiscard]] const Tier& tier() const { return *tier_; }

 private:
  [[nodiscard]] bool in_slice() const { return index_ < tier_->slices().size(); }
  [[nodiscard]] bool unseen() const {
    return slice().run().facts().newest < erased_at_ || slice().run().facts().oldest > at_;
  }
  /// Moves to the first slice from here on that can be seen, at the end where a walk enters it.
  void enter_slice();
  void read();
  void step_back();

  const Tier* tier_;
  Timestamp erased_at_;
  Timestamp at_;
  bool forward_;
  bool seeking_ = false;  // The start lies within the slice, so the index must be asked.
  std::size_t index_ = 0;
  std::size_t block_ = 0;
  Address address_ = 0;
  SoundRecord sound_;
  std::vector<Address> earlier_;  // Backwards: the records of this group that are still to come.
};

}  // namespace mckv::detail
