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
    const Entry write = record.entry();
    const auto point = keys_.points.lower_bound(write.key);
    written_ = (point != keys_.points.end() && reaches(write, *point)) ||
               keys_.ranges.is_changed_by(write);
  }

 private:
  const Keys& keys_;
  bool written_ = false;
};

}  // namespace mckv::detail
