#pragma once

#include <atomic>
#include <span>
#include <vector>

#include "base/immovable.h"
#include "record/range_tombstones.h"

namespace mckv::detail {

/// The range tombstones of an append array. One thread adds at a time, and any number read.
///
/// A writer only lists its record. Readers cut the list into *blocks* whose lengths are powers of
/// two, as a Fenwick tree does, and sort each block the first time that it is needed. The
/// tombstones that any instant sees are the start of the list, and so a few blocks and a short
/// tail.
class RangeIndex : Immovable {
 public:
  explicit RangeIndex(std::size_t capacity) : records_(capacity), blocks_(capacity / least_block) {}
  ~RangeIndex();

  [[nodiscard]] bool has_room(std::size_t count) const {
    return all().size() + count <= records_.size();
  }
  void add(LogRecord record) noexcept {
    const std::size_t count = all().size();
    records_[count] = record;
    count_.store(count + 1, std::memory_order_release);
  }

  /// Oldest first. Acquire pairs with the release in add().
  [[nodiscard]] std::span<const LogRecord> all() const {
    return {records_.data(), count_.load(std::memory_order_acquire)};
  }
  /// These are as in `RangeTombstones`.
  [[nodiscard]] Timestamp erased_at(std::string_view key, Timestamp at) const;
  [[nodiscard]] Timestamp erased_at(Window& window, Timestamp at) const;

 private:
  static constexpr std::size_t least_block = 8;

  template <class Covers, class Search>
  Timestamp newest(Timestamp at, const Covers& covers, const Search& search) const;
  /// The longest block that ends after `number` of the shortest.
  [[nodiscard]] const RangeTombstones& block(std::size_t number) const;

  std::vector<LogRecord> records_;
  std::atomic<std::size_t> count_ = 0;
  mutable std::vector<std::atomic<const RangeTombstones*>> blocks_;  // Owned.
};

/// The keys and the time of a record whose kind `is_range`, for each of `records`.
std::vector<RangeTombstone> tombstones_of(std::span<const LogRecord> records);

}  // namespace mckv::detail
