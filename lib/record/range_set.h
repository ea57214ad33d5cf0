#pragma once

#include <mckv/range.h>

#include <set>
#include <string_view>

#include "record/record_cursor.h"

namespace mckv::detail {

/// A union of ranges, kept as disjoint ones in key order. Each has its `begin`. A plain value.
class RangeSet {
 public:
  [[nodiscard]] bool empty() const { return ranges_.empty(); }
  [[nodiscard]] auto begin() const { return ranges_.begin(); }
  [[nodiscard]] auto end() const { return ranges_.end(); }

  /// The first range that holds `key` or lies above it; null if there is none.
  [[nodiscard]] const Range* from(std::string_view key) const {
    const auto found = ranges_.upper_bound(key);
    return found == ranges_.end() ? nullptr : &*found;
  }
  /// Null if none does.
  [[nodiscard]] const Range* holding(std::string_view key) const {
    const Range* range = from(key);
    return range != nullptr && *range->begin <= key ? range : nullptr;
  }
  /// The one that a walk from `start` begins in; or null.
  [[nodiscard]] const Range* holding(Start start) const {
    if (start.forward) return holding(*start.key);
    const auto found = ranges_.lower_bound(*start.key);
    return found != ranges_.end() && *found->begin < *start.key ? &*found : nullptr;
  }
  [[nodiscard]] bool is_changed_by(const Entry& write) const {
    const Range* range = from(write.key);
    return range != nullptr && reaches(write, *range->begin);
  }

  /// If this fails for want of memory, ranges that overlap `range` may have been lost.
  void add(Range range) {
    if (range.empty()) return;
    if (!range.begin) range.begin.emplace();
    auto next = ranges_.lower_bound(std::string_view(*range.begin));
    while (next != ranges_.end() && (!range.end || *next->begin <= *range.end)) {
      if (*next->begin < *range.begin) range.begin = next->begin;
      if (range.end && (!next->end || *range.end < *next->end)) range.end = next->end;
      next = ranges_.erase(next);
    }
    ranges_.insert(next, std::move(range));
  }
  /// Takes one key out. It may fail as `add` does.
  void remove(std::string_view key) {
    const auto found = ranges_.upper_bound(key);
    if (found == ranges_.end() || key < *found->begin) return;
    const Range whole = std::move(ranges_.extract(found).value());
    add({whole.begin, std::string(key)});
    add({std::string(key) + '\0', whole.end});
  }

 private:
  struct ByEnd {
    using is_transparent = void;
    bool operator()(const Range& a, const Range& b) const { return a.end && (*this)(*a.end, b); }
    bool operator()(const Range& a, std::string_view key) const { return a.end && *a.end < key; }
    bool operator()(std::string_view key, const Range& b) const { return !b.end || key < *b.end; }
  };

  std::set<Range, ByEnd> ranges_;
};

}  // namespace mckv::detail
