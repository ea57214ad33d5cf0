#include "pool/extent_set.h"

#include <algorithm>
#include <new>

namespace mckv::detail {
namespace {

std::uint64_t end_of(Extent extent) { return extent.start() + extent.pages; }

Extent at_most(Extent extent, std::size_t pages) {
  extent.pages = static_cast<std::uint32_t>(std::min<std::size_t>(extent.pages, pages));
  return extent;
}

}  // namespace

void ExtentSet::insert(Extent extent) noexcept {
  if (extent.pages == 0) return;
  if (const auto after = by_start_.find(end_of(extent)); after != by_start_.end()) {
    extent.pages += after->second.pages;
    erase(after);
  }
  if (auto before = by_start_.lower_bound(extent.start());
      before != by_start_.begin() && end_of((--before)->second) == extent.start()) {
    extent = {extent.region, before->second.page, before->second.pages + extent.pages};
    erase(before);
  }
  try {
    if (spare_start_) {
      spare_start_.key() = extent.start();
      spare_start_.mapped() = extent;
      spare_size_.value() = {extent.pages, extent.start()};
      by_start_.insert(std::exchange(spare_start_, {}));
      by_size_.insert(std::exchange(spare_size_, {}));
    } else {
      by_start_.emplace(extent.start(), extent);
      by_size_.emplace(extent.pages, extent.start());
    }
    pages_ += extent.pages;
  } catch (const std::bad_alloc&) {
    // The next open finds these pages again, since it derives free space from the catalog.
    by_start_.erase(extent.start());
  }
}

bool ExtentSet::remove(Extent extent) noexcept {
  auto place = by_start_.upper_bound(extent.start());
  if (place == by_start_.begin()) return false;
  const Extent whole = (--place)->second;
  if (end_of(whole) < end_of(extent)) return false;
  erase(place);
  insert({whole.region, whole.page, extent.page - whole.page});
  insert({whole.region, extent.page + extent.pages,
          static_cast<std::uint32_t>(end_of(whole) - end_of(extent))});
  return true;
}

void ExtentSet::move_regions(std::uint32_t first, ExtentSet& other) noexcept {
  for (auto place = by_start_.lower_bound(Extent{first}.start()); place != by_start_.end();) {
    const Extent extent = place->second;
    other.by_size_.insert(by_size_.extract({extent.pages, extent.start()}));
    other.by_start_.insert(by_start_.extract(place++));
    pages_ -= extent.pages;
    other.pages_ += extent.pages;
  }
}

std::size_t ExtentSet::pages_from_region(std::uint32_t first) const {
  std::size_t pages = 0;
  for (auto place = by_start_.lower_bound(Extent{first}.start()); place != by_start_.end(); ++place)
    pages += place->second.pages;
  return pages;
}

void ExtentSet::erase(ByStart::const_iterator place) noexcept {
  pages_ -= place->second.pages;
  spare_size_ = by_size_.extract({place->second.pages, place->first});
  spare_start_ = by_start_.extract(place);
}

std::optional<Extent> ExtentSet::best_fit(std::size_t pages) const {
  if (by_size_.empty()) return std::nullopt;
  auto fit = by_size_.lower_bound({pages, 0});
  if (fit == by_size_.end()) --fit;
  return at_most(by_start_.at(fit->second), pages);
}

std::optional<Extent> ExtentSet::first_fit(std::size_t least, std::size_t pages) const {
  for (const auto& [start, extent] : by_start_) {
    if (extent.pages >= least) return at_most(extent, pages);
  }
  return std::nullopt;
}

std::optional<Extent> ExtentSet::last_before(std::uint64_t start) const {
  const auto after = by_start_.lower_bound(start);
  if (after == by_start_.begin()) return std::nullopt;
  return std::prev(after)->second;
}

std::optional<Extent> ExtentSet::first_within(Extent extent) const {
  auto place = by_start_.upper_bound(extent.start());
  if (place != by_start_.begin() && end_of(std::prev(place)->second) > extent.start()) --place;
  if (place == by_start_.end() || place->first >= end_of(extent)) return std::nullopt;
  const std::uint64_t start = std::max(place->first, extent.start());
  const std::uint64_t end = std::min(end_of(place->second), end_of(extent));
  return Extent{extent.region, static_cast<std::uint32_t>(start),
                static_cast<std::uint32_t>(end - start)};
}

}  // namespace mckv::detail
