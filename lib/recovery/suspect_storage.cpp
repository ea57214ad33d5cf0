#include "recovery/suspect_storage.h"

#include <algorithm>
#include <set>

namespace mckv::detail {

void SuspectStorage::place(std::size_t number, ImagePtr image, std::size_t offset,
                           std::size_t size_bytes) {
  set_region(number, {image->data() + offset, size_bytes});
  images_[number] = std::move(image);
}

std::optional<RegionHeader> SuspectStorage::usable_header(const char* data,
                                                          const std::string& name) {
  const auto header = intact_region_header(data, name);
  const bool possible = header && header->size_bytes >= first_free_page * page_bytes &&
                        header->size_bytes <= PoolFile::max_bytes &&
                        header->size_bytes % page_bytes == 0;
  return possible ? header : std::nullopt;
}

bool SuspectStorage::stand_in(std::size_t number) {
  if (images_.contains(number)) return false;
  report_missing(number);
  place(number, std::make_shared<PoolImage>(PoolFile::max_bytes), 0, PoolFile::max_bytes);
  return true;
}

std::vector<Extent> SuspectStorage::written(std::uint32_t number) const {
  const auto image = images_.find(number);
  if (image == images_.end()) return {};
  const auto start = static_cast<std::size_t>(region(number).data - image->second->data());
  const auto page_at = [&](std::size_t offset) {
    return static_cast<std::uint32_t>(
        std::min(offset - std::min(offset, start), region(number).size_bytes) / page_bytes);
  };
  std::vector<Extent> extents;
  for (const auto [begin, end] : image->second->written()) {
    extents.push_back({number, page_at(begin), page_at(end) - page_at(begin)});
  }
  return extents;
}

bool SuspectStorage::is_unreadable(const char* byte) const {
  return std::ranges::any_of(images_, [byte](const auto& image) {
    return std::ranges::any_of(image.second->lost(), [&](File::Span span) {
      const char* data = image.second->data();
      return !std::less()(byte, data + span.begin) && std::less()(byte, data + span.end);
    });
  });
}

std::size_t SuspectStorage::lost_pages() const {
  std::size_t count = 0;
  for (const auto& [number, image] : images_) count += image->lost_pages();
  return count;
}

void SuspectStorage::report(Findings& findings) const {
  std::vector<Fault> own = faults();
  std::set<const PoolImage*> reported;
  for (const auto& [number, image] : images_) {
    if (!reported.insert(image.get()).second) continue;
    // What lay there has faults of its own, which say what keys it cost.
    for (const auto [begin, end] : image->lost()) {
      own.push_back({locate_region(number).file, begin, no_keys(),
                     concat("the device cannot read ", end - begin, " bytes here")});
    }
  }
  findings.report.faults.insert(findings.report.faults.begin(), own.begin(), own.end());
}

}  // namespace mckv::detail
