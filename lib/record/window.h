#pragma once

#include <mckv/range.h>

#include <string_view>

#include "record/record_cursor.h"

namespace mckv::detail {

/// The keys around a start that share its search path and its range tombstones. It begins wide and
/// is cut at each bound that is met. It views the bounds that it is given.
class Window {
 public:
  Window() = default;
  Window(Start start, const Range& range)
      : start_(start), begin_(range.begin ? *range.begin : std::string_view()), end_(range.end) {}

  [[nodiscard]] Start start() const { return start_; }
  /// The bound that a walk from the start will come to, if there is one.
  [[nodiscard]] KeyOrNone far_bound() const { return start_.forward ? end_ : KeyOrNone(begin_); }

  /// Whether a key that does not lie behind the start comes before that bound.
  [[nodiscard]] bool reaches(std::string_view key) const {
    return start_.forward ? !end_ || key_less(key, *end_) : !key_less(key, begin_);
  }

  /// Keeps the side of `bound` that has the start, and returns whether that is the lower side.
  bool cut(std::string_view bound) {
    const bool below = start_.below(bound);
    if (below && (!end_ || key_less(bound, *end_))) end_ = bound;
    if (!below && key_less(begin_, bound)) begin_ = bound;
    return below;
  }
  /// Cuts at both bounds of a range, and returns whether the window lies in it.
  bool cut(std::string_view begin, KeyOrNone end) { return !cut(begin) && (!end || cut(*end)); }

 private:
  Start start_;
  std::string_view begin_;
  KeyOrNone end_;
};

}  // namespace mckv::detail
