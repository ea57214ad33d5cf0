#include "engine/log_prefix.h"

#include "root/log_walk.h"

namespace mckv::detail {
namespace {

/// Fills in `prefix`, whose first timestamp is set. Returns where the first bad record is.
const char* read_prefix(LogReader& reader, LogPrefix& prefix) {
  Storage& storage = reader.log().space().storage();
  // Otherwise a log that has been wiped would pass for one that was never written.
  if (!reader.log().watermark())
    storage.fail_damaged("the log", reader.log().pages()->at(RedoLog::watermark_offset));
  Demand read;
  LogWalk walk(reader, prefix.first - 1, LogWalk::Values::verified);
  while (const LogRecord record = walk.next()) {
    read.add(reader.decode(record).entry());
    if (record.ends_write()) {
      prefix.whole = read;
      prefix.size_bytes = walk.end_bytes();
    }
  }
  return reader.byte_at(walk.offset());
}

}  // namespace

std::vector<LogPrefix> find_prefixes(std::vector<LogReader>& readers, Timestamp flushed) {
  std::vector<LogPrefix> prefixes;
  const char* stop = nullptr;  // Where the history has got to.
  for (LogReader& reader : readers) {
    LogPrefix prefix{(prefixes.empty() ? flushed : prefixes.back().last()) + 1, {}};
    const char* const end = read_prefix(reader, prefix);
    const bool is_empty = prefix.whole.records == 0;
    if (reader.next_was_durable(prefix.size_bytes, prefix.last())) {
      const bool damage_is_earlier = is_empty && stop != nullptr && reader.read(0);
      reader.log().space().storage().fail_damaged("the log", damage_is_earlier ? stop : end);
    }
    prefix.torn_tail = reader.has_tail(prefix.size_bytes, prefix.last());
    if (stop == nullptr || !is_empty) stop = end;
    prefixes.push_back(prefix);
  }
  return prefixes;
}

}  // namespace mckv::detail
