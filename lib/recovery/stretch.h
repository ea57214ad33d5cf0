#pragma once

#include <string_view>

#include "run/layout.h"

namespace mckv::detail {

/// Reads consecutive records of one chunk, and steps over damage. A record's checksum holds only
/// in its own place, so the first one that holds after bad bytes is the next true record.
class Stretch {
 public:
  /// `chunk` runs from the chunk's label to the end of the stretch.
  Stretch(std::uint64_t run_id, Address begin, std::string_view chunk)
      : run_id_(run_id), number_(chunk_of(begin)), offset_(offset_of(begin)), chunk_(chunk) {}

  /// The bytes that have not been passed.
  [[nodiscard]] std::string_view rest() const { return chunk_.substr(offset_); }
  /// Of a record that `next` gave.
  [[nodiscard]] Address address(Record record) const {
    return address_of(number_, static_cast<std::size_t>(record.data() - chunk_.data()));
  }

  /// The next intact record; none at the end.
  Record next() {
    for (; offset_ + sizeof(RecordHeader) <= chunk_.size(); offset_ += record_alignment) {
      const Record record = Record::within(rest());
      if (record && is_point(record.kind()) &&
          record.intact(hash_of_key(record.key()), salt(run_id_, address(record)))) {
        offset_ += record.size_bytes();
        return record;
      }
    }
    offset_ = chunk_.size();
    return {};
  }

 private:
  std::uint64_t run_id_;
  std::size_t number_;
  std::size_t offset_;
  std::string_view chunk_;
};

}  // namespace mckv::detail
