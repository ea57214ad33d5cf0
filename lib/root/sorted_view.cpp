#include "root/sorted_view.h"

#include "root/sorted_keys.h"

namespace mckv::detail {
namespace {

/// A larger ratio gives cursors fewer segments to merge, and sorts each record more often.
constexpr std::size_t segment_ratio = 8;

}  // namespace

Segment::Segment(const AppendArray& its_array, std::size_t its_begin, std::size_t its_end)
    : array(its_array), begin(its_begin), end(its_end), oldest(array[begin].timestamp()) {
  const SortedKeys keys(array, begin, end);
  if (keys.size() == 0) return;
  DenseIndexBuilder builder(keys.size());
  for (std::size_t i = 0; i < keys.size(); ++i) builder.add(keys.in_turn(i).key(), keys.offset(i));
  DenseIndex index = builder.finish(std::string(keys[keys.size() - 1].key()) + '\0');
  points_end_bytes = keys.points_end_bytes();
  size = index.size;
  blocks = std::move(index.blocks);
  fences = KeyIndex(std::move(index.fences));
}

std::size_t Segment::rank(std::string_view key) const {
  if (size == 0) return 0;
  DenseSeek seek(fences, size);
  seek.locate(fences.rank(key, true));
  seek.aim(Start::at(key), block_of(seek));
  return rank(seek, Start::at(key));
}

std::shared_ptr<const SortedView::Segments> SortedView::segments() const {
  const Lock lock(mutex_);
  const std::size_t end = array_.published();
  std::size_t begin = segments_ ? segments_->back()->end : 0;
  if (begin == end) return segments_;

  Segments segments = segments_ ? *segments_ : Segments();
  while (!segments.empty() && begin - segments.back()->begin < segment_ratio * (end - begin)) {
    begin = segments.back()->begin;
    segments.pop_back();
  }
  segments.push_back(std::make_shared<const Segment>(array_, begin, end));
  segments_ = std::make_shared<const Segments>(std::move(segments));
  return segments_;
}

SegmentCursor::SegmentCursor(const Segment& segment, const Window& window, Timestamp at,
                             std::size_t erased_below)
    : segment_(segment),
      window_(window),
      seek_(segment.fences, segment.size),
      at_(at),
      erased_below_(erased_below),
      high_(segment.size) {
  seek_.descend(window.start(), descent());
}

const void* SegmentCursor::locate() {
  seek_.locate(descent().rank());
  return segment_.block_of(seek_);
}

Distance SegmentCursor::aim(const Start& start) {
  return seek_.aim(start, segment_.block_of(seek_));
}

std::string_view SegmentCursor::landing(const Start& start) {
  const std::size_t first = seek_.low() - (start.forward ? 0 : 1);
  return first < high_ ? std::string_view(segment_[first].data(), likely_record_bytes) : "";
}

void SegmentCursor::land(const Start& start) {
  stride_ = start.forward ? 1 : SIZE_MAX;
  index_ = segment_.rank(seek_, start) - (start.forward ? 1 : 0);
  if (erased_below_ != 0 && window_.far_bound())
    (start.forward ? high_ : low_) = segment_.rank(*window_.far_bound());
  step();
}

void SegmentCursor::step() {
  for (index_ += stride_; low_ <= index_ && index_ < high_; index_ += stride_) {
    if (segment_.offset(index_) < erased_below_) continue;
    if (const std::size_t next = index_ + stride_; next < segment_.size)
      prefetch(segment_[next].data());
    if (const LogRecord record = segment_.array.as_of(segment_[index_], at_)) {
      current_ = record.decoded();
      return settle_on(&current_);
    }
  }
  settle_on(nullptr);
}

}  // namespace mckv::detail
