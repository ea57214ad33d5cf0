#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "root/append_array.h"

namespace mckv::detail {

/// The keys that were written in one stretch of an append array, in order, each with its newest
/// record in that stretch. Immutable.
class SortedKeys {
 public:
  /// Of the records from index `begin` up to `end`, which must be published. `array` must outlive
  /// this.
  SortedKeys(const AppendArray& array, std::size_t begin, std::size_t end);

  /// Only range tombstones lie from here to the end.
  [[nodiscard]] std::size_t points_end_bytes() const { return points_end_bytes_; }

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::uint32_t offset(std::size_t i) const { return entries_[i].offset; }
  LogRecord operator[](std::size_t i) const { return array_.record_at(offset(i)); }
  /// The same in a walk upwards. Sorted order is random order in the array, so it fetches ahead.
  [[nodiscard]] LogRecord in_turn(std::size_t i) const {
    constexpr std::size_t records_ahead = 12;
    if (i + records_ahead < size()) prefetch_record((*this)[i + records_ahead].data());
    return (*this)[i];
  }

  struct [[gnu::packed]] Entry {
    std::uint64_t head;  ///< After the prefix that all of the keys share.
    std::uint32_t offset;
  };

 private:
  const AppendArray& array_;
  std::size_t points_end_bytes_ = 0;
  std::vector<Entry> entries_;
};

}  // namespace mckv::detail
