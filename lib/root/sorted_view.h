// Order for an append array, made by the cursors that need it, so that writers pay nothing for it.
#pragma once

#include <memory>
#include <vector>

#include "base/sync.h"
#include "record/dense_index.h"
#include "record/window.h"
#include "root/append_array.h"

namespace mckv::detail {

/// A dense index of the keys that were written in one stretch of an array. The place of each is the
/// offset of its newest record in that stretch. Immutable.
struct Segment {
  /// Of the records from index `its_begin` up to `its_end`, which must be published.
  Segment(const AppendArray& its_array, std::size_t its_begin, std::size_t its_end);

  [[nodiscard]] std::uint32_t offset(std::size_t i) const {
    return blocks[i / DenseBlock::capacity].places[i % DenseBlock::capacity];
  }
  LogRecord operator[](std::size_t i) const { return array.record_at(offset(i)); }
  [[nodiscard]] const DenseBlock* block_of(const DenseSeek& seek) const {
    return seek.has_block() ? &blocks[seek.block()] : nullptr;
  }
  /// How many of its keys are less than `key`. The second is for a seek that has aimed.
  [[nodiscard]] std::size_t rank(std::string_view key) const;
  [[nodiscard]] std::size_t rank(const DenseSeek& seek, const Start& start) const {
    return seek.rank(start, [this](std::size_t i) { return (*this)[i].key(); });
  }

  const AppendArray& array;
  std::size_t begin;
  std::size_t end;
  Timestamp oldest;
  std::size_t points_end_bytes = 0;  ///< Only range tombstones lie from here to the end.
  std::size_t size = 0;
  std::vector<DenseBlock> blocks;
  KeyIndex fences;
};

/// Covers an array with a few sorted segments, each several times the next. New records become a
/// segment of their own, which absorbs those that are not much larger. Safe from any thread.
class SortedView {
 public:
  using Segments = std::vector<std::shared_ptr<const Segment>>;

  explicit SortedView(const AppendArray& array) : array_(array) {}

  /// Segments that cover every write that has been published; null if there has been none.
  [[nodiscard]] std::shared_ptr<const Segments> segments() const;

 private:
  const AppendArray& array_;
  mutable Mutex mutex_;
  mutable std::shared_ptr<const Segments> segments_ MCKV_GUARDED_BY(mutex_);
};

/// Walks one segment, giving for each key its newest record that is no newer than `at`.
class SegmentCursor final : public RecordCursor {
 public:
  /// Records below the offset `erased_below` are passed over without being read, as far as the
  /// bound of `window`. That and `segment`, which is not empty, must outlive it.
  SegmentCursor(const Segment& segment, const Window& window, Timestamp at,
                std::size_t erased_below);

  const void* locate() override;
  Distance aim(const Start& start) override;
  std::string_view landing(const Start& start) override;
  void land(const Start& start) override;
  void step() override;

 private:
  const Segment& segment_;
  const Window& window_;
  DenseSeek seek_;
  Timestamp at_;
  std::size_t erased_below_;
  std::size_t stride_ = 1;  // 1 or, wrapping round, -1.
  std::size_t index_ = 0;
  std::size_t low_ = 0;  // The walk keeps to the indexes from low_ up to high_.
  std::size_t high_;
  Record current_;
};

}  // namespace mckv::detail
