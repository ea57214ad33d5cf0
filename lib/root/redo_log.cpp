#include "root/redo_log.h"

#include "base/hash.h"
#include "pool/label.h"

namespace mckv::detail {
namespace {

/// As many as are sure to fit in the header.
constexpr std::size_t max_log_extents = 256;

}  // namespace

RedoLog::RedoLog(Space& space, std::uint64_t number, std::size_t capacity_bytes,
                 std::size_t reserve_bytes)
    : persistence_(space.persistence()),
      number_(number),
      id_(random_id()),
      fenced_(persistence_.fenced()),
      pages_(space.allocate(header_bytes + capacity_bytes, max_log_extents, reserve_bytes)),
      watermark_(pages_->at(watermark_offset)) {
  Encoder extents;
  pages_->encode(extents);
  const Label label{Label::log_magic, id_, number,
                    static_cast<std::uint32_t>(extents.bytes().size())};
  std::string header(bytes_of(label.sealed(pages_->pieces().front().extent)));
  header.resize(extents_offset);
  store(&header[watermark_offset], watermark_word(id_, 0));
  header += bytes_of(checksum(extents.bytes(), salt(id_, extents_offset)));
  header += extents.bytes();
  header.resize(round_up(header.size(), line_bytes));
  assert(header.size() <= header_bytes);
  pages_->write(persistence_, 0, header);
  // The watermark must be durable before the catalog names the log, so that a bad one is damage.
  // On a fenced medium the commit's own fence sees to that.
  if (!fenced_) space.persist({{pages_->at(0), header.size()}});
}

RedoLog::RedoLog(Space& space, std::uint64_t number, std::string_view entry)
    : persistence_(space.persistence()), number_(number) {
  Decoder decoder(entry, "the catalog's entry for a log");
  id_ = decoder.fixed<std::uint64_t>();
  fenced_ = decoder.number(1) != 0;
  pages_ = space.adopt(Pages::decode(decoder));
  decoder.require(decoder.done() && capacity_bytes() <= UINT32_MAX);
  watermark_ = pages_->at(watermark_offset);
}

std::string RedoLog::entry() const {
  Encoder encoder;
  encoder.fixed(id_);
  encoder.number(fenced_ ? 1 : 0);
  pages_->encode(encoder);
  return encoder.take();
}

std::optional<std::size_t> RedoLog::watermark() const {
  const auto word = load<std::uint64_t>(watermark_);
  const std::size_t durable_bytes = word & UINT32_MAX;
  if (word != watermark_word(id_, durable_bytes)) return std::nullopt;
  return durable_bytes;
}

}  // namespace mckv::detail
