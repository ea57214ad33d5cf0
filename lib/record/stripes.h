#pragma once

#include <algorithm>
#include <vector>

#include "record/record.h"

namespace mckv::detail {

/// Snapshots cut time into *stripes*. Of a key's copies in one stripe only the newest can be seen.
class Stripes {
 public:
  /// `snapshots` is in ascending order.
  explicit Stripes(std::vector<Timestamp> snapshots) : tops_(std::move(snapshots)) {
    tops_.push_back(end_of_time);
  }

  /// The first instant that can see `timestamp`. It names the stripe.
  [[nodiscard]] Timestamp top(Timestamp timestamp) const { return *find(timestamp); }
  /// Counted from 0, oldest first. The last is the present's.
  [[nodiscard]] std::size_t number(Timestamp timestamp) const {
    return static_cast<std::size_t>(find(timestamp) - tops_.begin());
  }
  /// The last instant that cannot see it; 0 if there is none.
  [[nodiscard]] Timestamp below(Timestamp timestamp) const {
    return seen_by_all(timestamp) ? 0 : *(find(timestamp) - 1);
  }
  [[nodiscard]] Timestamp oldest() const { return tops_.front(); }
  [[nodiscard]] bool seen_by_all(Timestamp timestamp) const { return timestamp <= oldest(); }

 private:
  [[nodiscard]] std::vector<Timestamp>::const_iterator find(Timestamp timestamp) const {
    return std::lower_bound(tops_.begin(), tops_.end(), timestamp);
  }

  std::vector<Timestamp> tops_;
};

}  // namespace mckv::detail
