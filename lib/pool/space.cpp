#include "pool/space.h"

#include <algorithm>
#include <new>

#include "base/error.h"

namespace mckv::detail {
namespace {

/// Cold pages are warmed this many at a time, to share the cost of the system calls.
constexpr std::size_t backing_pages = 1 * mib / page_bytes;
/// A store that uses this much is warmed in whole huge pages.
constexpr std::size_t huge_store_bytes = 8 * huge_page_bytes;

std::size_t pages_for(std::size_t size_bytes) {
  return round_up(size_bytes, page_bytes) / page_bytes;
}

}  // namespace

Allocation::~Allocation() {
  if (pieces_.empty() || space_.frozen()) return;
  // Wipe the label, so that a salvage with no catalog does not take these pages for live ones.
  store_word(pieces_.front().data, 0);
  for (const Piece& piece : pieces_) space_.release(piece.extent);
}

void Allocation::shrink(std::size_t size_bytes) noexcept {
  assert(pieces_.size() == 1);
  Extent& extent = pieces_.front().extent;
  const auto kept = static_cast<std::uint32_t>(pages_for(size_bytes));
  space_.release({extent.region, extent.page + kept, extent.pages - kept});
  extent.pages = kept;
}

Space::Space(Storage& storage) : storage_(storage) {
  const Lock growth(growth_mutex_);
  add_new_regions();
}

AllocationPtr Space::adopt(const std::vector<Extent>& extents) {
  auto& known = adopted_[extents.front().start()];
  if (AllocationPtr shared = known.lock();
      shared &&
      std::equal(extents.begin(), extents.end(), shared->pieces().begin(), shared->pieces().end(),
                 [](Extent extent, const Pages::Piece& piece) { return extent == piece.extent; })) {
    return shared;
  }
  auto allocation = std::make_shared<const Allocation>(*this, Pages(storage_, extents));
  const Lock growth(growth_mutex_);
  for (const Extent& extent : extents) {
    const std::size_t before_bytes = holes_.size_bytes();
    if (!holes_.remove(extent)) {
      fail(Code::corruption, "the catalog gives the pages at offset ",
           storage_.locate(storage_.resolve(extent)).offset, " of ",
           storage_.locate_region(extent.region).file, " to two owners");
    }
    // Pages that dropped out of the set would pass for another's when their owner came for them.
    if (holes_.size_bytes() + extent.size_bytes() != before_bytes) throw std::bad_alloc();
    used_bytes_ += extent.size_bytes();
  }
  known = allocation;
  return allocation;
}

void Space::require_thawed() const {
  if (frozen())
    fail(Code::io_error, "a sync failed, so the store takes no more changes; reopen it");
}

void Space::thaw() {
  adopted_.clear();
  const Lock growth(growth_mutex_);
  for (std::uint32_t region = 0; region < known_regions_; ++region) {
    for (const Extent& backed : storage_.backed(region)) {
      const Lock lock(mutex_);
      while (const auto extent = holes_.first_within(backed)) {
        holes_.remove(*extent);
        backed_.insert(*extent);
      }
    }
  }
  frozen_ = false;
}

void Space::keep_backed(std::size_t wanted_bytes) {
  if (backed_bytes() >= wanted_bytes) return;
  const Lock growth(growth_mutex_);
  for (std::size_t warm = backed_bytes(); warm < wanted_bytes; warm = backed_bytes()) {
    back_more(1, pages_for(wanted_bytes - warm));
  }
}

bool Space::try_back(std::size_t wanted_bytes) {
  return fits([&] { keep_backed(wanted_bytes); });
}

std::shared_ptr<Allocation> Space::allocate(std::size_t size_bytes, std::size_t max_extents,
                                            std::size_t reserve_bytes) {
  auto allocation = std::make_shared<Allocation>(*this);
  if (reserve_bytes != 0) keep_backed(size_bytes + reserve_bytes);
  for (std::size_t left = pages_for(size_bytes); left != 0;) {
    const std::size_t extents_left = max_extents - allocation->pieces().size();
    take(*allocation, (left - 1) / extents_left + 1, left);
    left -= allocation->pieces().back().extent.pages;
  }
  // Others may have been allocating too.
  keep_backed(reserve_bytes);
  return allocation;
}

std::shared_ptr<Allocation> Space::allocate_extent(std::size_t least_bytes,
                                                   std::size_t most_bytes) {
  auto allocation = std::make_shared<Allocation>(*this);
  take(*allocation, pages_for(least_bytes), pages_for(std::max(least_bytes, most_bytes)));
  return allocation;
}

void Space::take(Allocation& into, std::size_t least_pages, std::size_t most_pages) {
  auto& pieces = into.pieces_;
  if (pieces.size() == pieces.capacity()) pieces.reserve(2 * pieces.size() + 1);
  const auto take_backed = [&] {
    require_thawed();
    const Lock lock(mutex_);
    const auto extent = backed_.best_fit(most_pages);
    if (!extent || extent->pages < least_pages) return false;
    pieces.push_back({*extent, storage_.resolve(*extent), into.size_bytes()});
    backed_.remove(*extent);
    used_bytes_ += extent->size_bytes();
    return true;
  };
  if (take_backed()) return;
  const Lock growth(growth_mutex_);
  while (!take_backed()) back_more(least_pages, most_pages);
}

void Space::back_more(std::size_t least_pages, std::size_t wanted_pages) {
  require_thawed();
  const std::size_t pages = std::max(wanted_pages, backing_pages);
  auto extent = holes_.first_fit(least_pages, pages);
  if (extent && extent->pages == pages && used_bytes_ >= huge_store_bytes) {
    const std::size_t end_page = round_up(extent->page + pages, pages_for(huge_page_bytes));
    extent->pages = static_cast<std::uint32_t>(end_page - extent->page);
    extent = holes_.first_within(*extent);
  }
  // Short cold extents may join the warm ones beside them into one that is long enough.
  if (!extent) extent = holes_.first_fit(1, SIZE_MAX);
  if (!extent) {
    if (known_regions_ == storage_.region_count()) storage_.grow(wanted_pages * page_bytes);
    return add_new_regions();
  }
  try {
    storage_.back(*extent);
  } catch (const Error& error) {
    storage_.punch(*extent);
    if (error.code() != Code::no_space || extent->pages <= wanted_pages) throw;
    extent->pages = static_cast<std::uint32_t>(wanted_pages);
    storage_.back(*extent);
  }
  holes_.remove(*extent);
  const Lock lock(mutex_);
  backed_.insert(*extent);
}

void Space::add_new_regions() {
  for (; known_regions_ < storage_.region_count(); ++known_regions_) {
    const std::size_t pages = storage_.region(known_regions_).size_bytes / page_bytes;
    if (pages <= first_free_page) continue;
    const std::size_t before_bytes = holes_.size_bytes();
    holes_.insert(
        {known_regions_, first_free_page, static_cast<std::uint32_t>(pages - first_free_page)});
    if (holes_.size_bytes() == before_bytes) throw std::bad_alloc();
  }
}

void Space::trim(std::size_t keep_bytes) noexcept {
  if (backed_bytes() <= keep_bytes) return;
  const Lock growth(growth_mutex_);
  // tmpfs does not own up to blocks that an earlier writer set aside and did not live to touch.
  if (!frozen() && !std::exchange(swept_, true)) {
    holes_.for_each([this](Extent extent) { storage_.punch(extent); });
  }
  while (!frozen()) {
    std::optional<Extent> extent;
    {
      const Lock lock(mutex_);
      if (backed_.size_bytes() <= keep_bytes) return;
      extent = backed_.last(pages_for(backed_.size_bytes() - keep_bytes));
      if (!extent) return;
      backed_.remove(*extent);
    }
    storage_.punch(*extent);
    holes_.insert(*extent);
  }
}

void Space::persist(std::vector<std::string_view> ranges) {
  try {
    persistence().persist(std::move(ranges));
  } catch (...) {
    freeze();
    throw;
  }
}

void Space::release(Extent extent) noexcept {
  const Lock lock(mutex_);
  backed_.insert(extent);
  used_bytes_ -= extent.size_bytes();
}

std::size_t Space::backed_bytes() noexcept {
  const Lock lock(mutex_);
  return backed_.size_bytes();
}

}  // namespace mckv::detail
