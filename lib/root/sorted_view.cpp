#include "root/sorted_view.h"

namespace mckv::detail {
namespace {

/// A larger ratio gives cursors fewer segments to merge, and sorts each record more often.
constexpr std::size_t segment_ratio = 8;

}  // namespace

std::shared_ptr<const SortedView::Segments> SortedView::segments() const {
  const Lock lock(mutex_);
  const std::size_t end_bytes = array_.published_bytes();
  std::size_t begin_bytes = segments_ ? segments_->back()->end_bytes() : 0;
  if (begin_bytes == end_bytes) return segments_;

  Segments segments = segments_ ? *segments_ : Segments();
  while (!segments.empty() &&
         begin_bytes - segments.back()->begin_bytes() < segment_ratio * (end_bytes - begin_bytes)) {
    begin_bytes = segments.back()->begin_bytes();
    segments.pop_back();
  }
  segments.push_back(std::make_shared<const SortedKeys>(array_, begin_bytes, end_bytes));
  segments_ = std::make_shared<const Segments>(std::move(segments));
  return segments_;
}

SegmentCursor::SegmentCursor(const SortedKeys& segment, Start start, Timestamp at,
                             std::size_t erased_below, std::optional<std::string_view> bound)
    : segment_(&segment),
      at_(at),
      erased_below_(erased_below),
      stride_(start.forward ? 1 : SIZE_MAX),
      index_((start.key ? segment.rank(*start.key) : segment.size()) - (start.forward ? 1 : 0)),
      high_(segment.size()) {
  if (erased_below != 0 && bound) (start.forward ? high_ : low_) = segment.rank(*bound);
  step();
}

void SegmentCursor::step() {
  for (index_ += stride_; low_ <= index_ && index_ < high_; index_ += stride_) {
    if (segment_->offset(index_) < erased_below_) continue;
    if (const std::size_t next = index_ + stride_; next < segment_->size())
      prefetch((*segment_)[next].data());
    Record record = (*segment_)[index_];
    while (record && record.timestamp() > at_) record = segment_->array().previous(record);
    if (record) return settle_on(record);
  }
  settle_on({});
}

}  // namespace mckv::detail
