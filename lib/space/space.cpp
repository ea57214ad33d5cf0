#include "space/space.h"

#include <algorithm>
#include <new>

#include "base/error.h"

namespace mckv::detail {
namespace {

/// Pages are backed at least this many at a time, to share the cost of the system calls; and at
/// most this many, so that a large allocation does not hold up the others.
constexpr std::size_t least_backing_pages = 1 * mib / page_bytes;
constexpr std::size_t most_backing_pages = 2 * mib / page_bytes;
/// A store that uses this much is backed in whole huge pages.
constexpr std::size_t huge_store_bytes = 8 * huge_page_bytes;

std::size_t pages_for(std::size_t size_bytes) {
  return round_up(size_bytes, page_bytes) / page_bytes;
}

std::size_t excess(std::size_t a, std::size_t b) { return a - std::min(a, b); }

}  // namespace

Allocation::Allocation(Space& space) : space_(space), birth_(space.pinned_.latest()) {}

Allocation::Allocation(Space& space, Pages pages)
    : Pages(std::move(pages)), space_(space), adopted_(true), birth_(space.adopting_for_) {}

Allocation::~Allocation() {
  if (!pieces_.empty() && !space_.frozen() && !space_.pinned_.keep(*this, adopted_, birth_))
    space_.release(*this, adopted_);
}

void Allocation::write_long(const Persistence& persistence, std::size_t offset,
                            std::string_view bytes) const noexcept {
  std::size_t piece = piece_at(offset);
  for_each(offset, bytes.size(), [&](char* to, std::size_t part) {
    if (!space_.storage().write_to_file(pieces_[piece++].extent.region, to, bytes.substr(0, part)))
      persistence.copy(to, bytes.substr(0, part));
    bytes.remove_prefix(part);
  });
}

void Allocation::shrink(std::size_t size_bytes) noexcept {
  assert(pieces_.size() == 1);
  Extent& extent = pieces_.front().extent;
  const auto kept = static_cast<std::uint32_t>(pages_for(size_bytes));
  space_.release({extent.region, extent.page + kept, extent.pages - kept});
  extent.pages = kept;
}

void Reservation::release() noexcept {
  if (size_bytes_ == 0) return;
  const Lock lock(space_.mutex_);
  space_.reserved_bytes_ -= std::exchange(size_bytes_, 0);
}

bool Reservation::try_grow(std::size_t size_bytes, std::size_t leaving_bytes) {
  const std::size_t more_bytes = excess(round_up(size_bytes, page_bytes), size_bytes_);
  return fits([&] {
    space_.back_until([&] {
      const Lock lock(space_.mutex_);
      const std::size_t short_bytes =
          excess(space_.reserved_bytes_ + more_bytes + leaving_bytes, space_.backed_.size_bytes());
      if (short_bytes == 0) {
        space_.reserved_bytes_ += more_bytes;
        size_bytes_ += more_bytes;
      }
      return short_bytes;
    });
  });
}

Space::Space(Storage& storage, Claims claims)
    : storage_(storage), pinned_(storage.sharing()), claims_(claims) {
  const Lock growth(growth_mutex_);
  add_new_regions();
}

void Space::require_thawed() const {
  if (frozen())
    fail(Code::io_error, "a sync failed, so the store takes no more changes; reopen it");
}

void Space::back(Extent extent) {
  storage_.will_change(extent.region);
  const Lock growth(growth_mutex_);
  if (!storage_.is_backed(extent)) note_backed(storage_.back(extent));
}

void Space::note_backed(Extent extent) {
  const Lock lock(mutex_);
  while (const auto part = holes_.first_within(extent)) {
    holes_.remove(*part);
    backed_in(part->region).insert(*part);
  }
}

template <class Shortfall>
void Space::back_until(const Shortfall& shortfall) {
  if (shortfall() != 0) free_unpinned();
  while (shortfall() != 0) {
    const Lock growth(growth_mutex_);
    const std::size_t pages = pages_for(shortfall());
    if (pages == 0) return;
    back_more(1, pages);
  }
}

void Space::keep_backed(std::size_t wanted_bytes) {
  back_until([&] {
    const Lock lock(mutex_);
    return excess(wanted_bytes, backed_.size_bytes());
  });
}

void Space::back_some(std::size_t most_bytes) {
  const Lock growth(growth_mutex_);
  back_more(1, pages_for(most_bytes));
}

std::shared_ptr<Allocation> Space::allocate(std::size_t size_bytes, std::size_t max_extents,
                                            std::size_t reserve_bytes) {
  auto allocation = std::make_shared<Allocation>(*this);
  // A large one takes long, and meanwhile `trim` must not give back what has been backed for it.
  allocating_bytes_ += size_bytes + reserve_bytes;
  const Finally done([&] { allocating_bytes_ -= size_bytes + reserve_bytes; });
  if (reserve_bytes != 0) keep_backed(size_bytes + reserve_bytes);
  Reservation none(*this);
  fill(*allocation, size_bytes, max_extents, none);
  // Others may have been allocating too.
  keep_backed(reserve_bytes);
  return allocation;
}

std::shared_ptr<Allocation> Space::allocate(std::size_t size_bytes, Reservation& from,
                                            std::size_t max_extents) {
  auto allocation = std::make_shared<Allocation>(*this);
  fill(*allocation, size_bytes, max_extents, from);
  return allocation;
}

std::shared_ptr<Allocation> Space::allocate_extent(std::size_t least_bytes, std::size_t most_bytes,
                                                   Reservation& from) {
  auto allocation = std::make_shared<Allocation>(*this);
  take(*allocation, pages_for(least_bytes), pages_for(std::max(least_bytes, most_bytes)), from);
  return allocation;
}

void Space::fill(Allocation& into, std::size_t size_bytes, std::size_t max_extents,
                 Reservation& from) {
  for (std::size_t left = pages_for(size_bytes); left != 0;) {
    const std::size_t extents_left = max_extents - into.pieces().size();
    take(into, (left - 1) / extents_left + 1, left, from);
    left -= into.pieces().back().extent.pages;
  }
}

void Space::take(Allocation& into, std::size_t least_pages, std::size_t most_pages,
                 Reservation& from) {
  auto& pieces = into.pieces_;
  if (pieces.size() == pieces.capacity()) pieces.reserve(2 * pieces.size() + 1);
  const auto take_backed = [&] {
    require_thawed();
    const Lock lock(mutex_);
    const std::size_t allowed_bytes =
        excess(backed_.size_bytes() + from.size_bytes_, reserved_bytes_) -
        std::min(from.leaving_bytes_, excess(backed_.size_bytes(), reserved_bytes_));
    const auto extent = backed_.best_fit(std::min(most_pages, allowed_bytes / page_bytes));
    if (!extent || extent->pages < least_pages) return false;
    pieces.push_back({*extent, storage_.resolve(*extent), into.size_bytes()});
    backed_.remove(*extent);
    used_bytes_ += extent->size_bytes();
    const std::size_t drawn_bytes = std::min(from.size_bytes_, extent->size_bytes());
    from.size_bytes_ -= drawn_bytes;
    reserved_bytes_ -= drawn_bytes;
    return true;
  };
  if (!take_backed()) {
    free_unpinned();
    const Lock growth(growth_mutex_);
    while (!take_backed()) back_more(least_pages, most_pages);
  }
  storage_.will_change(pieces.back().extent.region);
}

void Space::back_more(std::size_t least_pages, std::size_t wanted_pages) {
  require_thawed();
  const std::size_t pages =
      std::max(least_pages, std::clamp(wanted_pages, least_backing_pages, most_backing_pages));
  const auto unless_evacuated = [this](std::optional<Extent> hole) {
    return hole && hole->region < first_evacuated_ ? hole : std::nullopt;
  };
  auto extent = unless_evacuated(holes_.first_fit(least_pages, pages));
  if (extent && extent->pages == pages && used_bytes_ >= huge_store_bytes) {
    const std::size_t end_page = round_up(extent->page + pages, pages_for(huge_page_bytes));
    extent->pages = static_cast<std::uint32_t>(end_page - extent->page);
    extent = holes_.first_within(*extent);
  }
  // Short holes may join the backed pages beside them into an extent that is long enough.
  if (!extent) extent = unless_evacuated(holes_.first_fit(1, SIZE_MAX));
  if (!extent) {
    if (end_evacuation()) return;
    const Lock adding(region_mutex_);
    if (known_regions_ == storage_.region_count()) storage_.grow(wanted_pages * page_bytes);
    return add_new_regions();
  }
  try {
    Extent backed;
    if (!fits([&] { backed = storage_.back(*extent); })) {
      // A pool that is being made ahead of need takes more blocks for a moment.
      const Lock made(region_mutex_);
      backed = storage_.back(*extent);
    }
    note_backed(backed);
  } catch (const Error& error) {
    storage_.punch(*extent);
    if (error.code() == Code::no_space && end_evacuation()) return;
    if (error.code() != Code::no_space || extent->pages <= wanted_pages) throw;
    extent->pages = static_cast<std::uint32_t>(wanted_pages);
    note_backed(storage_.back(*extent));
  }
}

void Space::grow_ahead() {
  require_thawed();
  {
    const std::size_t regions = storage_.region_count();
    const Lock adding(region_mutex_);
    if (storage_.region_count() == regions) storage_.grow(0);
  }
  const Lock growth(growth_mutex_);
  add_new_regions();
}

bool Space::end_evacuation() noexcept {
  const Lock lock(mutex_);
  withheld_.move_regions(0, backed_);
  return first_evacuated_.exchange(max_regions) != max_regions;
}

void Space::add_new_regions() {
  for (; known_regions_ < storage_.region_count(); ++known_regions_) {
    const std::size_t pages = storage_.region(known_regions_).size_bytes / page_bytes;
    if (pages <= first_free_page) continue;
    const std::size_t before_bytes = holes_.size_bytes();
    holes_.insert(
        {known_regions_, first_free_page, static_cast<std::uint32_t>(pages - first_free_page)});
    if (holes_.size_bytes() == before_bytes) throw std::bad_alloc();
    capacity_bytes_ += pages * page_bytes;
  }
}

void Space::trim(std::size_t keep_bytes, std::size_t slack_bytes) noexcept {
  free_unpinned();
  trim_in_units(pages_for(huge_page_bytes), keep_bytes);
  trim_in_units(1, keep_bytes + slack_bytes);
}

void Space::trim_in_units(std::size_t unit_pages, std::size_t keep_bytes) noexcept {
  for (std::uint64_t before = UINT64_MAX; !frozen();) {
    const Lock growth(growth_mutex_);
    Extent extent;
    {
      const Lock lock(mutex_);
      const std::size_t spare_bytes = excess(
          backed_.size_bytes(), reserved_bytes_ + std::max(keep_bytes, allocating_bytes_.load()));
      const auto last = backed_.last_before(before);
      if (!last || spare_bytes < unit_pages * page_bytes) return;
      before = last->start();
      const Extent all = storage_.punchable(*last);
      const std::size_t end = round_down(all.page + all.pages, unit_pages);
      const std::size_t begin = round_up(
          std::max<std::size_t>(all.page, excess(end, spare_bytes / page_bytes)), unit_pages);
      if (begin < end) {
        extent = storage_.punchable({all.region, static_cast<std::uint32_t>(begin),
                                     static_cast<std::uint32_t>(end - begin)});
      }
      if (extent.pages == 0) continue;
      backed_.remove(extent);
    }
    // tmpfs does not own up to blocks that an earlier writer set aside and did not live to touch.
    if (!std::exchange(swept_, true))
      holes_.for_each([this](Extent hole) { storage_.punch(hole); });
    storage_.punch(extent);
    holes_.insert(extent);
  }
}

void Space::strip(const std::vector<Extent>& unwritten) noexcept {
  assert(frozen());
  const auto strip_extent = [this](Extent extent) { storage_.strip(extent); };
  std::ranges::for_each(unwritten, strip_extent);
  const Lock growth(growth_mutex_);
  holes_.for_each(strip_extent);
  const Lock lock(mutex_);
  backed_.for_each(strip_extent);
}

void Space::persist(std::vector<std::string_view> ranges) {
  try {
    persistence().persist(std::move(ranges));
  } catch (...) {
    freeze();
    throw;
  }
}

void Space::free_unpinned() noexcept {
  if (frozen()) return;
  for (const PinnedPages::Kept& kept : pinned_.take_unpinned()) release(kept.pages, kept.adopted);
}

void Space::release(const Pages& pages, bool adopted) noexcept {
  // Wipe the label, so that a salvage with no catalog does not take these pages for live ones.
  const Pages::Piece& first = pages.pieces().front();
  if (!adopted) {
    store_word(first.data, 0);
    for (const Pages::Piece& piece : pages.pieces()) release(piece.extent);
    return;
  }
  storage_.will_change(first.extent.region);
  // In a copy of a store these may be holes, or shared with the original. A hole has no label.
  const Lock growth(growth_mutex_);
  if (storage_.is_backed({first.extent.region, first.extent.page, 1})) store_word(first.data, 0);
  for (const Pages::Piece& piece : pages.pieces()) {
    if (storage_.is_backed(piece.extent)) {
      release(piece.extent);
    } else {
      storage_.punch(piece.extent);
      holes_.insert(piece.extent);
      used_bytes_ -= piece.extent.size_bytes();
    }
  }
}

void Space::release(Extent extent) noexcept {
  const Lock lock(mutex_);
  backed_in(extent.region).insert(extent);
  used_bytes_ -= extent.size_bytes();
}

}  // namespace mckv::detail
