#pragma once

#include <string>

#include "graph/tier.h"
#include "record/record_cursor.h"
#include "run/slice_reader.h"

namespace mckv::detail {

/// Walks a tier, which must outlive it.
class TierCursor final : public RecordCursor {
 public:
  /// Slices with nothing from `erased_at` to `at` are passed over without being read.
  TierCursor(const Tier& tier, const Start& start, Timestamp erased_at, Timestamp at)
      : tier_(&tier), erased_at_(erased_at), at_(at), forward_(start.forward) {
    find_slice(start);
  }
  const void* locate() override;
  Distance aim(const Start& start) override;
  std::string_view landing(const Start& start) override;
  void verify() override;
  void land(const Start& start) override;

  /// Every stage, for a walk forwards that sees everything.
  TierCursor(const Tier& tier, std::string_view key) : tier_(&tier) { seek(key); }
  void seek(std::string_view key);
  /// For such a walk: to the next record, even if it is an older copy of the same key.
  void next_copy() {
    reader_.next();
    reader_.record() != nullptr ? settle_on(reader_.record()) : settle_forwards();
  }

  /// And to the newest copy of the next key.
  void next_key() { slice().has_one_copy_each() ? next_copy() : step(); }

  void step() override;

  // These are of the current record, in such a walk.
  [[nodiscard]] const Slice& slice() const { return tier_->slices()[index_]; }
  [[nodiscard]] Position position() const { return reader_.position(); }
  [[nodiscard]] bool is_at_first_of_slice() const { return reader_.is_at_first(); }

 private:
  void find_slice(const Start& start);
  [[nodiscard]] bool in_slice() const { return index_ < tier_->slices().size(); }
  [[nodiscard]] bool unseen() const {
    return slice().run().facts().newest < erased_at_ || slice().run().facts().oldest > at_;
  }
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
