#pragma once

#include "base/range_tombstones.h"

namespace mckv::detail {

/// Decides which records a merge keeps: of each key, the newest copy in each stripe.
class Retention {
 public:
  /// Every reader finds that what expires by `passed` has gone.
  Retention(const Stripes& stripes, const RangeTombstones& ranges, bool bottom, WallTime passed)
      : stripes_(stripes), ranges_(ranges), bottom_(bottom), passed_(passed) {}

  void start_key() {
    last_stripe_ = 0;
    kept_ = 0;
  }

  /// Ask of each of the key's copies in turn, newest first. Returns what to keep of it, or null.
  const Record* keep(const Record& record) {
    const Timestamp timestamp = record.timestamp();
    const Timestamp stripe = stripes_.top(timestamp);
    if (std::exchange(last_stripe_, stripe) == stripe) return nullptr;
    if (!ranges_.empty() && ranges_.erased_at(record.key(), stripe) > timestamp) return nullptr;
    const Record* kept = &record;
    if (record.expires() <= passed_) [[unlikely]] {
      // It must go on hiding older copies.
      tombstone_ = {{Kind::tombstone, record.key()}, timestamp};
      kept = &tombstone_;
    }
    // A transaction that began before the erase must still be able to find it.
    if (kept->kind() == Kind::tombstone && bottom_ && stripes_.seen_by_all(timestamp))
      return nullptr;
    ++kept_;
    return kept;
  }

  /// Whether the copy that was just kept is the first.
  [[nodiscard]] bool kept_newest() const { return kept_ == 1; }

 private:
  const Stripes& stripes_;
  const RangeTombstones& ranges_;
  bool bottom_;
  WallTime passed_;
  Timestamp last_stripe_ = 0;
  std::size_t kept_ = 0;
  Record tombstone_;
};

}  // namespace mckv::detail
