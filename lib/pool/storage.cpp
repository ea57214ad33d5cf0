#include "pool/storage.h"

#include <functional>

#include "base/error.h"
#include "base/hash.h"

namespace mckv::detail {

char* Storage::resolve(Extent extent) const {
  if (extent.region >= region_count()) {
    fail(Code::corruption, locate_region(extent.region).file, " is missing");
  }
  const Region& region = regions_[extent.region];
  if (extent.page < first_free_page || extent.pages == 0 ||
      extent.offset_bytes() + extent.size_bytes() > region.size_bytes) {
    fail(Code::corruption, "the store refers to pages outside ", locate_region(extent.region).file);
  }
  return region.data + extent.offset_bytes();
}

Location Storage::locate(const char* byte) const {
  for (std::size_t number = 0; number < region_count(); ++number) {
    const Region& region = regions_[number];
    if (std::less()(byte, region.data) || !std::less()(byte, region.data + region.size_bytes)) {
      continue;
    }
    Location location = locate_region(number);
    location.offset += static_cast<std::size_t>(byte - region.data);
    return location;
  }
  return locate_region(0);
}

void Storage::fail_damaged(std::string_view what, const char* byte) const {
  const Location location = locate(byte);
  fail(Code::corruption, what, " is damaged, at offset ", location.offset, " of ", location.file);
}

RegionHeader Storage::next_header(Shape shape) const {
  if (region_count() == max_regions)
    fail(Code::no_space, "the store has all the pools it can have");
  if (region_count() == 0) {
    return {.store_id = random_id(), .shape = static_cast<std::uint32_t>(shape)};
  }
  RegionHeader header = first_header_;
  header.number = static_cast<std::uint32_t>(region_count());
  return header;
}

void Storage::add_region(Region region) {
  const std::size_t number = region_count();
  const std::string name = locate_region(number).file;
  const RegionHeader header = read_region_header(region, name);
  if (number == 0) first_header_ = header;
  if (number >= max_regions || header.number != number ||
      header.store_id != first_header_.store_id) {
    fail(Code::corruption, name, " belongs to another store, or has been renamed");
  }
  regions_[number] = region;
  region_count_ = number + 1;
}

}  // namespace mckv::detail
