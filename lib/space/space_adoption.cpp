// Taking over the pages that an earlier writer left.
#include <algorithm>
#include <new>
#include <span>

#include "base/error.h"
#include "space/space.h"

namespace mckv::detail {

void Space::adopt_for(CommitNumber commit) {
  if (!opened_at_) opened_at_ = commit;
  adopting_for_ = commit;
}

AllocationPtr Space::adopt(const std::vector<Extent>& extents) {
  if (claims_ == Claims::unchecked) {
    auto allocation = std::make_shared<const Allocation>(*this, Pages(storage_, extents));
    for (const Extent& extent : extents) storage_.make_readable(extent);
    return allocation;
  }
  auto& known = adopted_[extents.front().start()];
  std::shared_ptr<Allocation> allocation = known.lock();
  if (!allocation ||
      !std::ranges::equal(extents, allocation->pieces(), {}, {}, &Pages::Piece::extent))
    known = allocation = claim(extents);
  if (adopting_for_ < opened_at_) {
    allocation->birth_ = std::min(allocation->birth_, adopting_for_);
    inherited_.push_back(allocation);
  }
  return allocation;
}

std::shared_ptr<Allocation> Space::claim(const std::vector<Extent>& extents) {
  auto allocation = std::make_shared<Allocation>(*this, Pages(storage_, extents));
  const Lock growth(growth_mutex_);
  for (auto extent = extents.begin(); extent != extents.end(); ++extent) {
    const std::size_t before_bytes = holes_.size_bytes();
    if (!holes_.remove(*extent)) {
      for (const Extent& claimed : std::span(extents.begin(), extent)) holes_.insert(claimed);
      fail(Code::corruption, "the catalog gives the pages at offset ",
           storage_.locate(storage_.resolve(*extent)).offset, " of ",
           storage_.locate_region(extent->region).file, " to two owners");
    }
    // Pages that dropped out of the set would pass for another's when their owner came for them.
    if (holes_.size_bytes() + extent->size_bytes() != before_bytes) throw std::bad_alloc();
    storage_.make_readable(*extent);
  }
  used_bytes_ += allocation->size_bytes();
  return allocation;
}

void Space::thaw() {
  adopted_.clear();
  {
    const Lock growth(growth_mutex_);
    for (std::uint32_t region = 0; region < known_regions_; ++region) {
      for (const Extent& extent : storage_.find_backed(region)) note_backed(extent);
    }
  }
  frozen_ = false;
}

void Space::start_commits() noexcept {
  pinned_.note_commit(opened_at_.value_or(0));
  inherited_ = {};
}

}  // namespace mckv::detail
