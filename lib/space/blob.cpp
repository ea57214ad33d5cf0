#include "space/blob.h"

#include <mckv/options.h>

#include "base/compression.h"
#include "base/hash.h"

namespace mckv::detail {
namespace {

/// So many that a fragmented store can take a blob, and so few that the reference fits a record.
constexpr std::size_t max_blob_extents = 4096;

}  // namespace

BlobReference BlobReference::decode(std::string_view reference) {
  Decoder decoder(reference, "the reference to a large value");
  BlobReference blob{decoder.number(max_value_bytes), decoder.fixed<std::uint64_t>(),
                     Pages::decode(decoder)};
  if (!decoder.done()) blob.frame_bytes = decoder.number(blob.size_bytes);
  std::size_t held_bytes = 0;
  for (const Extent& extent : blob.extents) held_bytes += extent.size_bytes();
  decoder.require(held_bytes == round_up(blob.stored_bytes(), page_bytes));
  return blob;
}

std::string BlobReference::encode() const {
  Encoder encoder;
  encoder.number(size_bytes);
  encoder.fixed(hash);
  Pages::encode(encoder, extents);
  if (frame_bytes) encoder.number(*frame_bytes);
  return encoder.take();
}

Blob write_blob(Space& space, std::string_view value, std::size_t reserve_bytes) {
  const AllocationPtr pages = space.allocate(value.size(), max_blob_extents, reserve_bytes);
  pages->write(space.persistence(), 0, value);
  // It must be durable before its record is, which another thread may make so.
  if (space.persistence().fenced()) Persistence::fence();
  space.count_written(value.size());
  return {pages, BlobReference{value.size(), hash(value), pages->extents()}.encode()};
}

Blob recode_blob(Space& space, Reservation& room, const Blob& blob, bool packed) {
  auto reference = BlobReference::decode(blob.reference);
  std::string scratch;
  std::string_view bytes = read_blob(space.storage(), blob.reference, scratch);
  Packer packer;
  reference.frame_bytes.reset();
  if (packed) {
    // A part of it shows quickly if it is compressed already.
    const std::string_view part = bytes.substr(bytes.size() / 3, 16 * kib);
    if (is_worth_packing(part.size(), packer.pack(part).size())) bytes = packer.pack(bytes);
    const bool is_worth_it = is_worth_packing(reference.size_bytes, bytes.size());
    reference.frame_bytes = is_worth_it ? bytes.size() : 0;
    if (!is_worth_it) return {blob.pages, reference.encode()};
  }
  const AllocationPtr pages = space.allocate(bytes.size(), room, max_blob_extents);
  pages->write(space.persistence(), 0, bytes);
  space.count_written(bytes.size());
  reference.hash = hash(bytes);
  reference.extents = pages->extents();
  return {pages, reference.encode()};
}

std::string_view read_blob(const Storage& storage, std::string_view reference,
                           std::string& scratch) {
  const auto blob = BlobReference::decode(reference);
  const Pages pages(storage, blob.extents);
  pages.will_read(storage);
  std::string joined_frame;
  const std::string_view bytes =
      pages.read(0, blob.stored_bytes(), blob.is_packed() ? joined_frame : scratch);
  if (hash(bytes) != blob.hash) storage.fail_damaged("a large value", pages.at(0));
  if (!blob.is_packed()) return bytes;
  scratch.resize(blob.size_bytes);
  if (!Unpacker().unpack(bytes, scratch, blob.size_bytes))
    storage.fail_damaged("a large value", pages.at(0));
  return scratch;
}

std::string_view glimpse(const Record& record, const Storage& storage) {
  if (record.kind() != Kind::blob) return record.value();
  const auto blob = BlobReference::decode(record.value());
  const std::size_t offset = round_down(blob.stored_bytes() / 3, page_bytes);
  return {Pages(storage, blob.extents).at(offset),
          std::min(page_bytes, blob.stored_bytes() - offset)};
}

}  // namespace mckv::detail
