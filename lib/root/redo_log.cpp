#include "root/redo_log.h"

#include <sys/mman.h>

#include "base/hash.h"
#include "space/label.h"

namespace mckv::detail {
namespace {

/// As many as are sure to fit in the header.
constexpr std::size_t max_log_extents = 256;

}  // namespace

RedoLog::RedoLog(Space& space, std::size_t capacity_bytes, std::size_t reserve_bytes)
    : space_(&space),
      id_(random_id()),
      order_(space.persistence().fenced() ? Order::values_first : Order::any),
      pages_(space.allocate(header_bytes + capacity_bytes, max_log_extents, reserve_bytes)),
      watermark_(pages_->at(watermark_offset)) {
  for (const Pages::Piece& piece : pages_->pieces()) space.storage().will_log_to(piece.extent);
  // The first write to a page of a disk waits until that page has been read.
  pages_->will_read(space.storage());
}

void RedoLog::start(std::uint64_t number) {
  number_ = number;
  Encoder extents;
  pages_->encode(extents);
  const Label label{Label::log_magic, id_, number,
                    static_cast<std::uint32_t>(extents.bytes().size())};
  std::string header(bytes_of(label.sealed(pages_->pieces().front().extent)));
  header.resize(extents_offset);
  store(&header[watermark_offset], encode({}));
  header += bytes_of(checksum(extents.bytes(), salt(id_, extents_offset)));
  header += extents.bytes();
  header.resize(round_up(header.size(), line_bytes));
  assert(header.size() <= header_bytes);
  pages_->write(space_->persistence(), 0, header);
  // The watermark must be durable before the catalog names the log, so that a bad one is damage.
  // On a fenced medium the commit's own fence sees to that.
  if (order_ == Order::any) space_->persist({{pages_->at(0), header.size()}});
}

RedoLog::RedoLog(Space& space, std::uint64_t number, std::string_view entry)
    : space_(&space), number_(number) {
  Decoder decoder(entry, "the catalog's entry for a log");
  id_ = decoder.fixed<std::uint64_t>();
  order_ = static_cast<Order>(decoder.number(static_cast<std::uint64_t>(Order::values_first)));
  pages_ = space.adopt(Pages::decode(decoder));
  version_ = decoder.done() ? first_format_version
                            : static_cast<std::uint32_t>(decoder.number(record_version));
  decoder.require(decoder.done() && version_ != 0 && capacity_bytes() <= UINT32_MAX);
  watermark_ = pages_->at(watermark_offset);
}

std::string RedoLog::entry() const {
  Encoder encoder;
  encoder.fixed(id_);
  encoder.number(static_cast<std::uint64_t>(order_));
  pages_->encode(encoder);
  encoder.number(version_);
  return encoder.take();
}

void RedoLog::collect_unwritten(std::vector<Extent>& extents, std::size_t used_bytes) const {
  const std::optional<Watermark> mark = watermark();
  if (!mark) return;
  std::size_t used_pages =
      round_up(header_bytes + std::max(used_bytes, mark->durable_bytes), page_bytes) / page_bytes;
  for (const Pages::Piece& piece : pages_->pieces()) {
    const auto [region, page, pages] = piece.extent;
    const auto used = static_cast<std::uint32_t>(std::min<std::size_t>(used_pages, pages));
    if (used != pages) extents.push_back({region, page + used, pages - used});
    used_pages -= used;
  }
}

void RedoLog::map_for_writing() const noexcept {
  for (const Pages::Piece& piece : pages_->pieces()) {
    advise({piece.data, piece.extent.size_bytes()}, MADV_POPULATE_WRITE);
  }
}

void RedoLog::close(std::size_t durable_bytes) const {
  const Extent first = pages_->pieces().front().extent;
  space_->back({first.region, first.page, 1});
  // This must be durable before any page that a rejected record names is used again.
  space_->persistence().commit_word(watermark_, encode({durable_bytes, true}));
}

std::optional<RedoLog::Watermark> RedoLog::watermark() const {
  const auto word = load<std::uint64_t>(watermark_);
  for (const bool closed : {false, true}) {
    if (const Watermark mark{word & UINT32_MAX, closed}; word == encode(mark)) return mark;
  }
  return std::nullopt;
}

}  // namespace mckv::detail
