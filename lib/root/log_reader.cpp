#include "root/log_reader.h"

#include <algorithm>

namespace mckv::detail {

LogReader::LogReader(const RedoLog& log)
    : log_(log), capacity_bytes_(log.capacity_bytes()), durable_bytes_(capacity_bytes_) {
  if (const auto watermark = log.watermark()) {
    durable_bytes_ = std::min(watermark->durable_bytes, capacity_bytes_);
    if (watermark->closed) capacity_bytes_ = durable_bytes_;
  }
}

std::vector<LogReader> LogReader::for_all(const std::vector<RedoLog>& logs) {
  std::vector<LogReader> readers(logs.begin(), logs.end());
  // Version 1 did not close its logs, so a record that it rejected may have become whole again. If
  // the next log has used that record's timestamp, that shows it.
  for (std::size_t i = 1; i < readers.size(); ++i) {
    if (const LogRecord first = readers[i].read(0))
      readers[i - 1].next_log_begins_ = first.timestamp();
  }
  return readers;
}

const char* LogReader::byte_at(std::size_t offset) const {
  const Pages& pages = *log_.pages();
  return pages.at(std::min(RedoLog::header_bytes + offset, pages.size_bytes() - 1));
}

RecordHeader LogReader::header_at(std::size_t offset) {
  if (offset + sizeof(RecordHeader) > capacity_bytes_) return {};
  // Most of a log may never have been written, so it is requested a little at a time.
  for (requested_bytes_ = std::max(requested_bytes_, offset);
       requested_bytes_ < std::min(offset + search_bytes, capacity_bytes_);
       requested_bytes_ += search_bytes) {
    log_.pages()->will_read(log_.space().storage(), RedoLog::header_bytes + requested_bytes_,
                            std::min(search_bytes, capacity_bytes_ - requested_bytes_));
  }
  return load<RecordHeader>(
      log_.pages()->read(RedoLog::header_bytes + offset, sizeof(RecordHeader), scratch_).data());
}

LogRecord LogReader::read(std::size_t offset) {
  const RecordHeader header = header_at(offset);
  const std::size_t size_bytes = header.size_bytes();
  const Kind kind = header.kind();
  if (!(is_point(kind) || is_range(kind)) || offset + size_bytes > capacity_bytes_ ||
      header.stamp >> 8 >= next_log_begins_ || header.stamp >> 8 > last_) {
    return {};
  }
  const LogRecord record(
      log_.pages()->read(RedoLog::header_bytes + offset, size_bytes, scratch_).data());
  const std::uint64_t key_hash =
      log_.version() == first_format_version ? hash(record.key()) : hash_of_key(record.key());
  return record.intact(key_hash, salt(log_.id(), offset)) ? record : LogRecord();
}

Record LogReader::decode(LogRecord record) {
  Entry entry = record.entry();
  if (log_.version() == first_format_version) {
    entry.key = key_ = concat(default_prefix, entry.key);
    if (entry.kind == Kind::range) entry.value = end_key_ = concat(default_prefix, entry.value);
  }
  return {entry, record.timestamp()};
}

std::size_t LogReader::next_write(std::size_t offset, Timestamp last) {
  const std::size_t line = round_up(offset, line_bytes);
  if (log_.order() != RedoLog::Order::values_first || line == offset) return offset;
  const std::uint64_t stamp = header_at(line).stamp;
  return stamp >> 8 == last + 1 && (stamp & RecordHeader::overlaps) != 0 && read(line) ? line
                                                                                       : offset;
}

bool LogReader::next_was_durable(std::size_t offset, Timestamp last) {
  if (last >= last_) return false;
  // A write that overlaps none was placed only once all before it were durable.
  return offset < durable_bytes_ || (log_.order() != RedoLog::Order::any &&
                                     finds_write(offset, last + 1, RecordHeader::overlaps));
}

bool LogReader::has_tail(std::size_t offset, Timestamp last) {
  return header_at(offset).stamp >> 8 == last + 1 || finds_write(offset, last, 0);
}

bool LogReader::finds_write(std::size_t offset, Timestamp after, std::uint64_t flags) {
  // Checking the stamp first keeps the search linear, whatever the bytes are.
  const Timestamp newest = after + capacity_bytes_ / sizeof(RecordHeader) + UINT32_MAX;
  for (const std::size_t end = std::min(offset + search_bytes, capacity_bytes_); offset < end;
       offset += record_alignment) {
    const std::uint64_t stamp = header_at(offset).stamp;
    if ((stamp & (RecordHeader::begins_write | flags)) == RecordHeader::begins_write &&
        after < stamp >> 8 && stamp >> 8 <= newest && read(offset)) {
      return true;
    }
  }
  return false;
}

}  // namespace mckv::detail
