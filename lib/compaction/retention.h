#pragma once

#include "base/range_tombstones.h"

namespace mckv::detail {

/// Decides which records a merge keeps: of each key, the newest copy in each stripe.
class Retention {
 public:
  Retention(const Stripes& stripes, const RangeTombstones& ranges, bool bottom)
      : stripes_(stripes), ranges_(ranges), bottom_(bottom) {}

  void start_key() {
    last_stripe_ = 0;
    kept_ = 0;
  }

  /// Ask of each of the key's copies in turn, newest first.
  bool keeps(Record record) {
    const Timestamp timestamp = record.timestamp();
    const Timestamp stripe = stripes_.top(timestamp);
    if (std::exchange(last_stripe_, stripe) == stripe) return false;
    if (!ranges_.empty() && ranges_.erased_at(record.key(), stripe) > timestamp) return false;
    // A transaction that began before the erase must still be able to find it.
    if (record.kind() == Kind::tombstone && bottom_ && stripes_.seen_by_all(timestamp))
      return false;
    ++kept_;
    return true;
  }

  /// Whether the copy that was just kept is the first.
  [[nodiscard]] bool kept_newest() const { return kept_ == 1; }

 private:
  const Stripes& stripes_;
  const RangeTombstones& ranges_;
  bool bottom_;
  Timestamp last_stripe_ = 0;
  std::size_t kept_ = 0;
};

}  // namespace mckv::detail
