// Order for an append array, made by the cursors that need it, so that writers pay nothing for it.
#pragma once

#include <memory>
#include <vector>

#include "base/sync.h"
#include "record/record_cursor.h"
#include "root/sorted_keys.h"

namespace mckv::detail {

/// Covers an array with a few sorted segments, each several times the next. New records become a
/// segment of their own, which absorbs those that are not much larger. Safe from any thread.
class SortedView {
 public:
  using Segments = std::vector<std::shared_ptr<const SortedKeys>>;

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
  /// Records below the offset `erased_below` are passed over without being read.
  SegmentCursor(const SortedKeys& segment, Timestamp at, std::size_t erased_below)
      : segment_(&segment), at_(at), erased_below_(erased_below), high_(segment.size()) {}
  [[nodiscard]] const SortedKeys& segment() const { return *segment_; }
  /// Call before the first `step`. Returns what that will read. The walk need not pass `bound`.
  std::string_view aim(Start start, std::optional<std::string_view> bound);

  void step() override;

 private:
  const SortedKeys* segment_;
  Timestamp at_;
  std::size_t erased_below_;
  std::size_t stride_ = 1;  // 1 or, wrapping round, -1.
  std::size_t index_ = 0;
  std::size_t low_ = 0;  // The walk keeps to the indexes from low_ up to high_.
  std::size_t high_;
  Record current_;
};

}  // namespace mckv::detail
