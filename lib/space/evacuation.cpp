#include "space/evacuation.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// The regions that stay hold this many times what the store needs. So one that hovers about some
/// size does not give up a region only to take it again.
constexpr std::size_t headroom_ratio = 2;

}  // namespace

Evacuation::Evacuation(Space& space, std::size_t spare_bytes, std::size_t least_regions)
    : space_(space) {
  space_.free_unpinned();
  const Lock growth(space_.growth_mutex_);
  const std::size_t wanted_bytes = headroom_ratio * (space_.used_bytes() + spare_bytes);
  least_regions = std::max<std::size_t>(least_regions, space_.fixed_regions_);
  std::uint32_t kept = 0;
  for (std::size_t kept_bytes = 0;
       kept < space_.known_regions_ && (kept < least_regions || kept_bytes < wanted_bytes);) {
    kept_bytes += space_.storage_.region(kept++).size_bytes;
  }
  if (kept == space_.known_regions_ || space_.frozen()) return;
  const Lock lock(space_.mutex_);
  space_.first_evacuated_ = kept;
  space_.backed_.move_regions(kept, space_.withheld_);
}

Evacuation::~Evacuation() {
  const Lock growth(space_.growth_mutex_);
  space_.end_evacuation();
}

bool Evacuation::last_is_vacant() const {
  const std::uint32_t last = space_.known_regions_ - 1;
  if (last < space_.first_evacuated_ || last + 1 != space_.storage_.region_count()) return false;
  const Lock lock(space_.mutex_);
  return first_free_page + space_.holes_.pages_from_region(last) +
             space_.withheld_.pages_from_region(last) ==
         space_.storage_.region(last).size_bytes / page_bytes;
}

void Evacuation::remove_vacant() {
  space_.free_unpinned();
  for (;;) {
    const Lock growth(space_.growth_mutex_);
    const Lock removing(space_.region_mutex_);
    if (space_.frozen() || !last_is_vacant()) return;
    if (!space_.storage_.shrink()) {
      space_.fixed_regions_ = space_.known_regions_;
      return;
    }
    const std::uint32_t gone = --space_.known_regions_;
    space_.capacity_bytes_ -= space_.storage_.region(gone).size_bytes;
    ExtentSet holes;
    ExtentSet backed;
    space_.holes_.move_regions(gone, holes);
    const Lock lock(space_.mutex_);
    space_.withheld_.move_regions(gone, backed);
  }
}

}  // namespace mckv::detail
