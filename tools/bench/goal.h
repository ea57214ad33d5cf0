#pragma once

namespace mckv::bench {

enum class Bound { at_least, at_most, below };

inline const char* to_string(Bound bound) {
  if (bound == Bound::below) return "below";
  return bound == Bound::at_least ? "at least" : "at most";
}

/// What a figure should be.
struct Goal {
  Bound bound;
  double limit;

  [[nodiscard]] bool met_by(double measured) const {
    if (bound == Bound::below) return measured < limit;
    return bound == Bound::at_least ? measured >= limit : measured <= limit;
  }
};

}  // namespace mckv::bench
