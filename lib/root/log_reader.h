#pragma once

#include <string>

#include "base/record.h"
#include "pool/pages.h"
#include "root/update.h"

namespace mckv::detail {

/// Reads the records of a log, trusting none of its bytes. Offsets count from the first record.
class LogReader {
 public:
  /// `pages` are the whole log, with its header, and must outlive this.
  LogReader(const Pages& pages, std::uint64_t log_id);

  [[nodiscard]] std::size_t capacity_bytes() const { return capacity_bytes_; }
  [[nodiscard]] const char* byte_at(std::size_t offset) const;

  /// What would be the stamp of a record at `offset`. Not verified.
  std::uint64_t stamp_at(std::size_t offset) { return header_at(offset).stamp; }
  /// The record at `offset` if it is intact; otherwise none. It lasts until the next call.
  Record read(std::size_t offset);
  /// The offset of the first intact record from `offset` on that begins a write and is newer than
  /// `after`, or `capacity_bytes()` if none starts within `window_bytes`.
  std::size_t find_write(std::size_t offset, Timestamp after, std::size_t window_bytes);

 private:
  [[nodiscard]] RecordHeader header_at(std::size_t offset);

  const Pages& pages_;
  std::uint64_t log_id_;
  std::size_t capacity_bytes_;
  std::string scratch_;
};

}  // namespace mckv::detail
