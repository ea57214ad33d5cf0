#include "pool/storage.h"

#include <sys/mman.h>

#include <algorithm>
#include <functional>

#include "base/error.h"
#include "base/hash.h"
#include "os/mapping.h"

namespace mckv::detail {

void Storage::secure(const std::vector<std::string_view>& ranges) const {
  for (const std::string_view range : ranges) persistence_.write_back(range);
}

char* Storage::resolve(Extent extent) const {
  if (extent.region >= region_count() || regions_[extent.region].data == nullptr) {
    const std::string file = locate_region(extent.region).file;
    throw Damage({file, 0, {}, "the file is missing"}, concat(file, " is missing"), extent.region);
  }
  const Region& region = regions_[extent.region];
  if (extent.page < first_free_page || extent.pages == 0 ||
      extent.offset_bytes() + extent.size_bytes() > region.size_bytes) {
    fail(Code::corruption, "the store refers to pages outside ", locate_region(extent.region).file);
  }
  return region.data + extent.offset_bytes();
}

Location Storage::locate(const char* byte) const {
  const Lock lock(regions_mutex_);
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
  fail_at(byte, concat(what, " is damaged"));
}

void Storage::fail_at(const char* byte, const std::string& what, Range keys) const {
  const auto [file, offset] = locate(byte);
  throw Damage({file, offset, std::move(keys), what},
               concat(what, ", at offset ", offset, " of ", file));
}

void Storage::read_ahead(std::string_view bytes) noexcept {
  // Linux cuts each request down to the disk's readahead or its largest transfer, whichever is
  // more.
  constexpr std::size_t request_bytes = 128 * kib;
  const auto address = reinterpret_cast<std::uintptr_t>(bytes.data());
  const std::uintptr_t begin = round_down(address, system_page_bytes());
  const std::uintptr_t end = address + bytes.size();
  if (end - begin <= system_page_bytes()) return;
  for (std::uintptr_t at = begin; at < end; at += request_bytes) {
    ::madvise(reinterpret_cast<void*>(at), std::min(request_bytes, end - at), MADV_WILLNEED);
  }
}

RegionHeader Storage::next_header(Shape shape) const {
  if (region_count() == max_regions)
    fail(Code::no_space, "the store has all the pools it can have");
  if (region_count() == 0) {
    return {.store_id = random_id(), .shape = static_cast<std::uint32_t>(shape)};
  }
  RegionHeader header = first_header_;
  header.version = format_version;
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
  set_region(number, region);
}

void Storage::set_region(std::size_t number, Region region) {
  regions_[number] = region;
  region_count_ = std::max(region_count(), number + 1);
}

}  // namespace mckv::detail
