#pragma once

#include <memory_resource>
#include <set>
#include <string>

#include "record/log_record.h"
#include "record/range_set.h"

namespace mckv::detail {

/// Notices writes to some keys. A condition that is slow to check is checked with no lock held, and
/// leaves one of these with the writer to catch what is written meanwhile. Under the root's lock.
class KeyWatch {
 public:
  /// Stored keys, one by one and in ranges.
  struct Keys {
    explicit Keys(std::pmr::memory_resource& memory) : points(&memory) {}
    explicit Keys(std::string_view key) { points.emplace(key); }

    std::pmr::set<std::pmr::string, std::less<>> points;
    RangeSet ranges;
  };

  explicit KeyWatch(const Keys& keys) : keys_(keys) {}

  [[nodiscard]] bool written() const { return written_; }

  void notice(LogRecord record) noexcept {
    if (written_) return;
    // The record starts at its key, so it need only reach the first of ours from there on.
    const auto reaches = [&](std::string_view key) {
      return record.kind() == Kind::range
                 ? std::max(key, record.key()) < record.value()
                 : record.kind() == Kind::range_to_last || key <= record.key();
    };
    const auto point = keys_.points.lower_bound(record.key());
    const Range* range = keys_.ranges.from(record.key());
    written_ = (point != keys_.points.end() && reaches(*point)) ||
               (range != nullptr && reaches(*range->begin));
  }

 private:
  const Keys& keys_;
  bool written_ = false;
};

}  // namespace mckv::detail
