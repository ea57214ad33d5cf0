#include "root/sorted_view.h"

namespace mckv::detail {
namespace {

/// A larger ratio gives cursors fewer segments to merge, and sorts each record more often.
constexpr std::size_t segment_ratio = 8;

}  // namespace

std::shared_ptr<const SortedView::Segments> SortedView::segments() const {
  const Lock lock(mutex_);
  const std::size_t end = array_.published();
  std::size_t begin = segments_ ? segments_->back()->end() : 0;
  if (begin == end) return segments_;

  Segments segments = segments_ ? *segments_ : Segments();
  while (!segments.empty() && begin - segments.back()->begin() < segment_ratio * (end - begin)) {
    begin = segments.back()->begin();
    segments.pop_back();
  }
  segments.push_back(std::make_shared<const SortedKeys>(array_, begin, end));
  segments_ = std::make_shared<const Segments>(std::move(segments));
  return segments_;
}

std::string_view SegmentCursor::aim(Start start, std::optional<std::string_view> bound) {
  stride_ = start.forward ? 1 : SIZE_MAX;
  index_ = (start.key ? segment_->rank(*start.key) : high_) - (start.forward ? 1 : 0);
  if (erased_below_ != 0 && bound) (start.forward ? high_ : low_) = segment_->rank(*bound);
  if (index_ + stride_ >= high_) return {};
  return {(*segment_)[index_ + stride_].data(), 2 * sizeof(RecordHeader)};
}

void SegmentCursor::step() {
  for (index_ += stride_; low_ <= index_ && index_ < high_; index_ += stride_) {
    if (segment_->offset(index_) < erased_below_) continue;
    if (const std::size_t next = index_ + stride_; next < segment_->size())
      prefetch((*segment_)[next].data());
    if (const LogRecord record = segment_->array().as_of((*segment_)[index_], at_)) {
      current_ = record.decoded();
      return settle_on(&current_);
    }
  }
  settle_on(nullptr);
}

}  // namespace mckv::detail
