// Which writes count, of those that a writer left in its logs.
//
// Timestamps run on without a gap from the runs through each log in turn. The whole writes count,
// up to the first record that is bad or out of turn. If what follows was ever known to be durable,
// that record is damage; otherwise it is where a crash cut the history short.
#pragma once

#include <vector>

#include "root/log_reader.h"
#include "root/update.h"

namespace mckv::detail {

/// The whole writes at the start of one log.
struct LogPrefix {
  Timestamp first = 0;  ///< The timestamp that it begins with, if it has any record.
  Demand whole;
  std::size_t size_bytes = 0;  ///< In the log.
  bool torn_tail = false;      ///< Something had been written after it.

  [[nodiscard]] Timestamp last() const { return first + whole.records - 1; }
};

/// One for each of a store's logs, of which the first follows `flushed`; or `corruption`.
std::vector<LogPrefix> find_prefixes(std::vector<LogReader>& readers, Timestamp flushed);

}  // namespace mckv::detail
