#pragma once

#include <cstdint>
#include <string_view>
#include <vector>

#include "record/key_index.h"
#include "root/append_array.h"

namespace mckv::detail {

/// The keys that were written in one stretch of an append array, in order, each with its newest
/// record in that stretch. Immutable.
class SortedKeys {
 public:
  /// Of the records from index `begin` up to `end`, which must be published. `array` must outlive
  /// this.
  SortedKeys(const AppendArray& array, std::size_t begin, std::size_t end);

  [[nodiscard]] std::size_t begin() const { return begin_; }
  [[nodiscard]] std::size_t end() const { return end_; }
  /// Only range tombstones lie from here to the end.
  [[nodiscard]] std::size_t points_end_bytes() const { return points_end_bytes_; }
  [[nodiscard]] const AppendArray& array() const { return array_; }

  [[nodiscard]] std::size_t size() const { return entries_.size(); }
  [[nodiscard]] std::uint32_t offset(std::size_t i) const { return entries_[i].offset; }
  LogRecord operator[](std::size_t i) const { return array_.record_at(offset(i)); }
  /// How many of the keys are less than `key`.
  [[nodiscard]] std::size_t rank(std::string_view key) const;

  /// What that will read, for a caller to fetch.
  [[nodiscard]] std::string_view next_bytes(std::string_view key) const;

  struct [[gnu::packed]] Entry {
    std::uint64_t head;  ///< After the prefix that all of the keys share.
    std::uint32_t offset;
  };

 private:
  const AppendArray& array_;
  std::size_t begin_;
  std::size_t end_;
  std::size_t points_end_bytes_ = 0;
  std::vector<Entry> entries_;
  HeadSamples samples_;
  std::string_view prefix_;
};

}  // namespace mckv::detail
