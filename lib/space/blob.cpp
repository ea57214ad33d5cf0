#include "space/blob.h"

#include <mckv/options.h>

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
  std::size_t held_bytes = 0;
  for (const Extent& extent : blob.extents) held_bytes += extent.size_bytes();
  decoder.require(held_bytes == round_up(blob.size_bytes, page_bytes));
  return blob;
}

Blob write_blob(Space& space, std::string_view value, std::size_t reserve_bytes) {
  const AllocationPtr pages = space.allocate(value.size(), max_blob_extents, reserve_bytes);
  pages->write(space.persistence(), 0, value);
  // It must be durable before its record is, which another thread may make so.
  if (space.persistence().fenced()) Persistence::fence();
  space.count_written(value.size());
  Encoder reference;
  reference.number(value.size());
  reference.fixed(hash(value));
  pages->encode(reference);
  return {pages, reference.take()};
}

std::string_view read_blob(const Storage& storage, std::string_view reference,
                           std::string& scratch) {
  const auto blob = BlobReference::decode(reference);
  const Pages pages(storage, blob.extents);
  pages.will_read(storage);
  const std::string_view value = pages.read(0, blob.size_bytes, scratch);
  if (hash(value) != blob.hash) storage.fail_damaged("a large value", pages.at(0));
  return value;
}

}  // namespace mckv::detail
