#pragma once

#include <string>
#include <vector>

#include "record/log_record.h"
#include "root/redo_log.h"

namespace mckv::detail {

/// Reads the records of a log, trusting none of its bytes, and tells damage from what a crash
/// leaves. Offsets count from the first record.
class LogReader {
 public:
  /// How far past a bad record another is looked for: two of the largest.
  static constexpr std::size_t search_bytes = 260 * kib;

  /// `log` must outlive this.
  explicit LogReader(const RedoLog& log);
  /// One for each of a store's logs, which are in order and are not being written.
  static std::vector<LogReader> for_all(const std::vector<RedoLog>& logs);

  /// For a log that is being written: takes no notice of what follows the timestamp `last`.
  void stop_after(Timestamp last) { last_ = last; }

  [[nodiscard]] const RedoLog& log() const { return log_; }
  /// No record lies past this.
  [[nodiscard]] std::size_t capacity_bytes() const { return capacity_bytes_; }
  /// What the watermark vouches for; everything, if it is damaged.
  [[nodiscard]] std::size_t durable_bytes() const { return durable_bytes_; }
  [[nodiscard]] const char* byte_at(std::size_t offset) const;

  /// What would be the header of a record at `offset`. Not verified.
  [[nodiscard]] RecordHeader header_at(std::size_t offset);
  /// The record at `offset` if it is intact; otherwise none. It lasts until the next call.
  LogRecord read(std::size_t offset);
  /// What such a record says, in today's keys. It lasts until the next call of either.
  Record decode(LogRecord record);
  /// Where the write after `last` starts, if that one ends at `offset`. A write that overlapped it
  /// starts on the next line.
  std::size_t next_write(std::size_t offset, Timestamp last);

  /// Whether a crash may have kept the record at `offset` without its large value.
  [[nodiscard]] bool value_may_be_torn(std::size_t offset) const {
    return offset >= durable_bytes_ && log_.order() != RedoLog::Order::values_first;
  }
  /// The whole writes end at `offset`, with the timestamp `last`. Returns whether the next must
  /// once have been durable, which makes its loss damage.
  bool next_was_durable(std::size_t offset, Timestamp last);
  /// The same, but returns whether there is any trace of a later write.
  bool has_tail(std::size_t offset, Timestamp last);

 private:
  /// Whether a write newer than `after` starts soon after `offset`, with none of the `flags`.
  bool finds_write(std::size_t offset, Timestamp after, std::uint64_t flags);

  const RedoLog& log_;
  std::size_t capacity_bytes_;
  std::size_t durable_bytes_;
  std::size_t requested_bytes_ = 0;  // The disk has been asked for the records up to here.
  Timestamp next_log_begins_ = end_of_time;
  Timestamp last_ = end_of_time;
  std::string scratch_;
  std::string key_;
  std::string end_key_;
};

}  // namespace mckv::detail
