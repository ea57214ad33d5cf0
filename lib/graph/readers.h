#pragma once

#include <vector>

#include "graph/floor.h"
#include "record/stripes.h"

namespace mckv::detail {

/// What the readers of a store, now and to come, oblige compaction to keep. A plain value.
struct Readers {
  /// Whether a copy is gone for every reader who can see it. The others have no say.
  [[nodiscard, gnu::always_inline]] bool has_expired(Timestamp timestamp, WallTime expires) const {
    return expires != never &&
           (expires <= times[stripes.number(timestamp)] || floor.covers({timestamp, expires}));
  }

  /// Whether someone may ask about a tombstone, though it hides nothing.
  [[nodiscard]] bool may_ask_of(Timestamp timestamp) const {
    return timestamp > std::min(watched_since, fed_until);
  }

  Stripes stripes;
  /// For each stripe, the earliest time of those who can see it.
  std::vector<WallTime> times;
  /// What all of them find gone, whatever their time.
  Floor floor;
  /// A transaction may ask whether a key has been written since this.
  Timestamp watched_since = end_of_time;
  /// A feed has yet to be told of what was erased after this.
  Timestamp fed_until = end_of_time;
};

}  // namespace mckv::detail
