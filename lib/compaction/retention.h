#pragma once

#include <vector>

#include "graph/readers.h"
#include "record/range_tombstones.h"

namespace mckv::detail {

/// Decides which records a merge keeps: of each key, the newest copy in each stripe, but for
/// tombstones that hide nothing.
class Retention {
 public:
  Retention(const Readers& readers, const RangeTombstones& ranges, bool bottom)
      : readers_(readers), ranges_(ranges), bottom_(bottom) {}

  void start_key() {
    newer_ = 0;
    is_newest_ = true;
    doubtful_.clear();
  }

  /// Give it each of the key's copies in turn, newest first. It calls `keep(record, is_newest)` for
  /// what is to be kept, in the same order. Any of those but a tombstone is `record` itself.
  template <class Keep>
  void offer(const Record& record, const Keep& keep) {
    const Timestamp timestamp = record.timestamp();
    const Timestamp newer = std::exchange(newer_, timestamp);
    if (newer != 0 && readers_.stripes.top(timestamp) >= newer) return;
    if (!ranges_.empty() &&
        ranges_.erased_at(record.key(), readers_.stripes.top(timestamp)) > timestamp)
      return;
    // A copy that has expired must go on hiding older ones.
    const bool erases =
        record.kind() == Kind::tombstone || readers_.has_expired(timestamp, record.expires());
    if (erases || !doubtful_.empty()) [[unlikely]] {
      if (erases) doubtful_.push_back(timestamp);
      if (erases && bottom_ && is_needless(record)) return;
      for (const Timestamp erased : doubtful_)
        keep(Record({Kind::tombstone, record.key()}, erased), std::exchange(is_newest_, false));
      doubtful_.clear();
    }
    if (!erases) keep(record, std::exchange(is_newest_, false));
  }

 private:
  /// Of a tombstone at the bottom, if no older record is kept.
  [[nodiscard]] bool is_needless(const Record& tombstone) const {
    // A range tombstone that stays is an older copy too, and a key's newest must not get older.
    return !readers_.may_ask_of(tombstone.timestamp()) &&
           readers_.stripes.seen_by_all(ranges_.erased_at(tombstone.key(), tombstone.timestamp()));
  }

  const Readers& readers_;
  const RangeTombstones& ranges_;
  bool bottom_;
  Timestamp newer_ = 0;  // Of the key's last copy, if it has had one.
  bool is_newest_ = true;
  std::vector<Timestamp> doubtful_;  // Tombstones that are kept only if an older copy is.
};

}  // namespace mckv::detail
