#pragma once

#include <string_view>

#include "record/record_cursor.h"

namespace mckv::detail {

/// The keys from a start onwards that share its search path and its range tombstones. It begins
/// wide and is cut at each bound that is met. It views the bounds that it is given.
class Window {
 public:
  Window() = default;
  /// A walk backwards must have a bound.
  Window(Start start, KeyOrNone far_bound) : start_(start), far_bound_(far_bound) {
    assert(start.forward || far_bound);
  }

  [[nodiscard]] Start start() const { return start_; }
  /// The bound that a walk from the start will come to, if there is one.
  [[nodiscard]] KeyOrNone far_bound() const { return far_bound_; }

  /// Whether a key that does not lie behind the start comes before that bound.
  [[nodiscard]] bool reaches(std::string_view key) const {
    return !far_bound_ || key_less(key, *far_bound_) == start_.forward;
  }

  /// Ends it no later than a bound that does not lie behind the start.
  void end_by(KeyOrNone bound) {
    if (bound && reaches(*bound)) far_bound_ = bound;
  }
  /// Keeps the side of `bound` that has the start, and returns whether that is the lower side.
  bool cut(std::string_view bound) {
    const bool below = start_.below(bound);
    if (below == start_.forward) end_by(bound);
    return below;
  }
  /// Cuts at both bounds of a range, and returns whether the window lies in it.
  bool cut(std::string_view begin, KeyOrNone end) { return !cut(begin) && (!end || cut(*end)); }

 private:
  Start start_;
  KeyOrNone far_bound_;
};

}  // namespace mckv::detail
