#pragma once

#include <map>
#include <memory_resource>
#include <optional>
#include <string>

#include "record/range_set.h"
#include "record/record.h"
#include "record/record_cursor.h"

namespace mckv::detail {

/// What a transaction has written, by stored key: the ranges that it erased, and each key's last
/// write since then. An entry's views last until the next write. For one thread.
class TransactionWrites {
 public:
  explicit TransactionWrites(std::pmr::memory_resource& memory) : points_(&memory) {}

  [[nodiscard]] bool empty() const { return points_.empty() && erased_.empty(); }
  [[nodiscard]] const RangeSet& erased() const { return erased_; }

  void add(const Entry& entry) {
    auto point = points_.lower_bound(entry.key);
    if (is_range(entry.kind)) {
      Range range = range_of(entry.kind, entry.key, entry.value);
      while (point != points_.end() && range.contains(point->first)) point = points_.erase(point);
      return erased_.add(std::move(range));
    }
    if (point == points_.end() || point->first != entry.key) {
      point = points_.emplace_hint(
          point, entry.key, Point{.value = std::pmr::string(points_.get_allocator().resource())});
    }
    point->second.value = entry.value;
    point->second.kind = entry.kind;
    point->second.expires = entry.expires;
  }

  /// A value or a tombstone; none if the transaction has left `key` alone.
  [[nodiscard]] std::optional<Entry> find(std::string_view key) const {
    if (const auto point = points_.find(key); point != points_.end()) return entry_of(*point);
    if (erased_.holding(key) != nullptr) return Entry{Kind::tombstone, key};
    return std::nullopt;
  }

  /// Calls `accept(entry)` for the writes of single keys from `start` on, until it returns true.
  template <class Accept>
  void walk(Start start, const Accept& accept) const {
    auto point = start.key ? points_.lower_bound(*start.key) : points_.end();
    while (point != (start.forward ? points_.end() : points_.begin())) {
      if (accept(entry_of(start.forward ? *point++ : *--point))) return;
    }
  }

  /// The one entry, if there is just one and it is of a single key.
  [[nodiscard]] std::optional<Entry> sole_entry() const {
    if (points_.size() != 1 || !erased_.empty()) return std::nullopt;
    return entry_of(*points_.begin());
  }

  /// Calls `visit(entry)` for each, in an order that gives the transaction's result.
  template <class Visit>
  void operator()(const Visit& visit) const {
    for (const Range& range : erased_) {
      visit(range.end ? Entry{Kind::range, *range.begin, *range.end}
                      : Entry{Kind::range_to_last, *range.begin});
    }
    for (const auto& point : points_) visit(entry_of(point));
  }

 private:
  struct Point {
    std::pmr::string value;
    Kind kind = Kind::tombstone;
    WallTime expires = never;
  };
  using Points = std::pmr::map<std::pmr::string, Point, std::less<>>;

  static Entry entry_of(const Points::value_type& point) {
    return {point.second.kind, point.first, point.second.value, point.second.expires};
  }

  Points points_;
  RangeSet erased_;
};

}  // namespace mckv::detail
