// A *dense index* has an entry for every one of some sorted keys: a short head, and a place that
// says where the record is. So a seek learns how near its first record lies without reading that.
//
// The entries fill blocks, and *fences* lie before, between and after those. All keys between two
// fences start with what the fences share, and a block's heads come after that.
#pragma once

#include <array>
#include <string>
#include <vector>

#include "record/key_index.h"
#include "record/record_cursor.h"

namespace mckv::detail {

struct DenseBlock {
  static constexpr std::size_t capacity = 31;

  /// The block at `data`, which is aligned to a line.
  static const DenseBlock& at(const char* data) {
    return *reinterpret_cast<const DenseBlock*>(data);
  }

  std::uint32_t checksum;  ///< Only where it is stored.
  std::uint32_t prefix_bytes;
  std::array<std::uint32_t, capacity> heads;
  std::array<std::uint32_t, capacity> places;
};
static_assert(sizeof(DenseBlock) == 4 * line_bytes);

/// Every block but the last is full. With no entry there is no fence.
struct DenseIndex {
  std::size_t size = 0;
  std::vector<DenseBlock> blocks;
  KeyList fences;
};

class DenseIndexBuilder {
 public:
  /// It will be given about `expected` keys.
  explicit DenseIndexBuilder(std::size_t expected) {
    index_.blocks.reserve(expected / DenseBlock::capacity + 1);
  }

  /// Each key must be greater than the last.
  void add(std::string_view key, std::uint32_t place) {
    if (count_ == DenseBlock::capacity || index_.size == 0) [[unlikely]]
      start_block(key);
    partings_[count_] = {fence_, key};
    block_.places[count_] = place;
    if (++count_ == DenseBlock::capacity) last_key_ = key;
    ++index_.size;
  }
  /// `end` is greater than every key. The nearer it is, the more the last block's heads tell.
  DenseIndex finish(std::string_view end);

 private:
  void start_block(std::string_view key);
  void end_block(std::string_view next_fence);

  DenseIndex index_;
  DenseBlock block_{};
  std::size_t count_ = 0;
  std::array<Parting, DenseBlock::capacity> partings_;
  std::string fence_;
  std::string last_key_;
};

/// Finds how many of a dense index's keys lie below a start, in stages that each read one thing.
class DenseSeek {
 public:
  /// The index has `size` entries, and at least one. `fences` must outlive this.
  DenseSeek(const KeyIndex& fences, std::size_t size) : fences_(fences), size_(size) {}
  /// The first stage.
  void descend(const Start& start, KeyIndex::Descent& descent) const {
    start.key ? descent.start(fences_, *start.key, true) : descent.end_at(fences_.size());
  }
  /// With what that has found.
  void locate(std::size_t fences_below) {
    fences_below_ = fences_below;
    low_ = high_ = fences_below_ == 0 ? 0 : size_;
  }
  /// After that: whether the start lies in a block, and in which.
  [[nodiscard]] bool has_block() const {
    return fences_below_ != 0 && fences_below_ != fences_.size();
  }
  [[nodiscard]] std::size_t block() const { return fences_below_ - 1; }

  /// The second stage, with that block or null. Returns what `RecordCursor::aim` does.
  Distance aim(const Start& start, const DenseBlock* entries);
  /// After that, the rank lies from the first of these to the second.
  [[nodiscard]] std::size_t low() const { return low_; }
  [[nodiscard]] std::size_t high() const { return high_; }

  /// The last stage. It asks for the keys of as few entries as it can.
  template <class KeyAt>
  [[nodiscard]] std::size_t rank(const Start& start, const KeyAt& key_at) const {
    return first_not(low_, high_, [&](std::size_t i) { return key_less(key_at(i), *start.key); });
  }

 private:
  const KeyIndex& fences_;
  std::size_t size_;
  std::size_t fences_below_ = 0;
  std::size_t low_ = 0;
  std::size_t high_ = 0;
};

}  // namespace mckv::detail
