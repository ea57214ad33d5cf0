#include "root/sorted_view.h"

namespace mckv::detail {
namespace {

/// A larger ratio gives cursors fewer pieces to merge, and sorts each record more often.
constexpr std::size_t piece_ratio = 8;

}  // namespace

std::shared_ptr<const SortedView::Pieces> SortedView::pieces() const {
  const Lock lock(mutex_);
  const std::size_t end_bytes = array_.published_bytes();
  std::size_t begin_bytes = pieces_ ? pieces_->back()->end_bytes() : 0;
  if (begin_bytes == end_bytes) return pieces_;

  Pieces pieces = pieces_ ? *pieces_ : Pieces();
  while (!pieces.empty() &&
         begin_bytes - pieces.back()->begin_bytes() < piece_ratio * (end_bytes - begin_bytes)) {
    begin_bytes = pieces.back()->begin_bytes();
    pieces.pop_back();
  }
  pieces.push_back(std::make_shared<const SortedKeys>(array_, begin_bytes, end_bytes));
  pieces_ = std::make_shared<const Pieces>(std::move(pieces));
  return pieces_;
}

PieceCursor::PieceCursor(const SortedKeys& piece, Start start, Timestamp at,
                         std::size_t erased_below, std::optional<std::string_view> bound)
    : piece_(&piece),
      at_(at),
      erased_below_(erased_below),
      stride_(start.forward ? 1 : SIZE_MAX),
      index_((start.key ? piece.rank(*start.key) : piece.size()) - (start.forward ? 1 : 0)),
      high_(piece.size()) {
  if (erased_below != 0 && bound) (start.forward ? high_ : low_) = piece.rank(*bound);
  step();
}

void PieceCursor::step() {
  for (index_ += stride_; low_ <= index_ && index_ < high_; index_ += stride_) {
    if (piece_->offset(index_) < erased_below_) continue;
    if (const std::size_t next = index_ + stride_; next < piece_->size())
      prefetch((*piece_)[next].data());
    Record record = (*piece_)[index_];
    while (record && record.timestamp() > at_) record = piece_->array().previous(record);
    if (record) return settle_on(record);
  }
  settle_on({});
}

}  // namespace mckv::detail
