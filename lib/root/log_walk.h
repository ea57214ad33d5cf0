#pragma once

#include <optional>

#include "root/log_reader.h"

namespace mckv::detail {

/// Goes through a log for as long as each record is intact and in turn: it has the next timestamp,
/// and begins a write just if the one before ended one. An open, a follower and `check` all walk
/// with this, so that they agree on where a log stops.
class LogWalk {
 public:
  /// Whether to stop at a record whose large value a crash has torn, which takes reading the value.
  enum class Values { verified, trusted };

  /// Its first record must follow the timestamp `last`; if that is unknown, any will do.
  LogWalk(LogReader& reader, std::optional<Timestamp> last, Values values)
      : reader_(reader), last_(last), values_(values) {}
  /// Goes on from `offset` instead, which may be within a write.
  void resume(std::size_t offset, Timestamp last);

  /// None where the walk stops. It lasts until the reader is next used.
  LogRecord next();
  /// Where that record is, or should have been.
  [[nodiscard]] std::size_t offset() const { return offset_; }
  /// Where the records that have been given end, and the timestamp of the last.
  [[nodiscard]] std::size_t end_bytes() const { return end_bytes_; }
  [[nodiscard]] std::optional<Timestamp> last() const { return last_; }

 private:
  LogReader& reader_;
  std::optional<Timestamp> last_;
  Values values_;
  std::size_t offset_ = 0;
  std::size_t end_bytes_ = 0;
  std::optional<bool> within_write_ = false;  // Unknown after `resume`.
};

}  // namespace mckv::detail
