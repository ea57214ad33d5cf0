#pragma once

#include <algorithm>
#include <vector>

#include "base/coding.h"
#include "record/record.h"

namespace mckv::detail {

/// Which logs took the latest writes. Timestamps come a second time in a store that is put back
/// from a copy, or loses power. But each open starts a log with a new id, so two stores that have
/// one write in the same log have had the same writes up to there. A plain value.
class History {
 public:
  static constexpr std::size_t most_logs = 32;

  /// That log has the writes up to `last`. One that is known already changes nothing.
  void add(std::uint64_t log_id, Timestamp last) {
    if (!logs_.empty() && last <= logs_.back().last) return;
    if (logs_.size() == most_logs) logs_.erase(logs_.begin());
    logs_.push_back({log_id, last});
  }
  /// The id of the first that is known to reach `timestamp`; or 0.
  [[nodiscard]] std::uint64_t log_reaching(Timestamp timestamp) const {
    const auto found = std::ranges::lower_bound(logs_, timestamp, {}, &Log::last);
    return found == logs_.end() ? 0 : found->id;
  }

  void encode(Encoder& encoder) const {
    for (const Log& log : logs_) {
      encoder.fixed(log.id);
      encoder.number(log.last);
    }
  }
  /// It takes all that is left.
  static History decode(Decoder& decoder) {
    History history;
    while (!decoder.done()) {
      const auto id = decoder.fixed<std::uint64_t>();
      history.add(id, decoder.number(end_of_time));
    }
    return history;
  }

 private:
  struct Log {
    std::uint64_t id;
    Timestamp last;
  };

  std::vector<Log> logs_;
};

}  // namespace mckv::detail
