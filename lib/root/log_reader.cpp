#include "root/log_reader.h"

#include <algorithm>

#include "root/redo_log.h"

namespace mckv::detail {

LogReader::LogReader(const Pages& pages, std::uint64_t log_id)
    : pages_(pages), log_id_(log_id), capacity_bytes_(pages.size_bytes() - RedoLog::header_bytes) {}

const char* LogReader::byte_at(std::size_t offset) const {
  return pages_.at(std::min(RedoLog::header_bytes + offset, pages_.size_bytes() - 1));
}

RecordHeader LogReader::header_at(std::size_t offset) {
  if (offset + sizeof(RecordHeader) > capacity_bytes_) return {};
  return load<RecordHeader>(
      pages_.read(RedoLog::header_bytes + offset, sizeof(RecordHeader), scratch_).data());
}

Record LogReader::read(std::size_t offset) {
  const RecordHeader header = header_at(offset);
  const std::size_t size_bytes = record_bytes(header.key_bytes, header.value_bytes);
  const auto kind = static_cast<Kind>(header.stamp & RecordHeader::kind_mask);
  if (!(is_point(kind) || is_range(kind)) || offset + size_bytes > capacity_bytes_) return {};
  const Record record(pages_.read(RedoLog::header_bytes + offset, size_bytes, scratch_).data());
  return record.intact(hash(record.key()), salt(log_id_, offset)) ? record : Record();
}

std::size_t LogReader::find_write(std::size_t offset, Timestamp after, std::size_t window_bytes) {
  // Checking the stamp first keeps the search linear, whatever the bytes are.
  const Timestamp newest = after + capacity_bytes_ / sizeof(RecordHeader) + UINT32_MAX;
  const std::size_t end = offset + std::min(window_bytes, capacity_bytes_);
  for (; offset < std::min(end, capacity_bytes_); offset += record_alignment) {
    const std::uint64_t stamp = stamp_at(offset);
    if ((stamp & RecordHeader::begins_write) != 0 && after < stamp >> 8 && stamp >> 8 <= newest &&
        read(offset)) {
      return offset;
    }
  }
  return capacity_bytes_;
}

}  // namespace mckv::detail
