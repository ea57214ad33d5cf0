#include "pool/backing.h"

#include <fcntl.h>
#include <sys/mman.h>

#include <algorithm>

namespace mckv::detail {
namespace {

/// MADV_COLLAPSE, which Linux has had since 6.1 and glibc has named since 2.37.
constexpr int advice_to_collapse = 25;

File::Span span_of(Extent extent) {
  return {extent.offset_bytes(), extent.offset_bytes() + extent.size_bytes()};
}

/// The system's pages may be larger than the store's, and only whole ones can be mapped.
File::Span in_system_pages(File::Span span) {
  return {round_down(span.begin, system_page_bytes()), round_up(span.end, system_page_bytes())};
}

}  // namespace

Backing::Backing(const File& file, Place place, Device device, bool writable)
    : file_(file),
      place_(place),
      device_(device),
      writable_(writable),
      file_bytes_(static_cast<std::size_t>(file.status().st_size)),
      unit_bytes_(device.tmpfs ? page_bytes : huge_page_bytes),
      backed_(device.tmpfs ? 0 : place.region.size_bytes / unit_bytes_ + 1) {
  find_holes();
}

void Backing::find_holes() {
  if (!device_.tmpfs) return;
  for (const Span& hole : file_.holes({0, file_bytes_})) {
    holes_.insert(extent_of(in_region(
        {round_up(hole.begin, system_page_bytes()), round_down(hole.end, system_page_bytes())})));
  }
}

void Backing::forget_holes() {
  assert(!writable_);
  holes_ = {};
  for (; !hidden_.empty(); hidden_.pop_back()) {
    const auto [begin, end] = span_of(hidden_.back());
    file_.map_over(place_.region.data + begin,
                   {place_.file_offset + begin, place_.file_offset + end});
  }
}

Extent Backing::extent_of(Span span) const {
  return {place_.number, static_cast<std::uint32_t>(span.begin / page_bytes),
          static_cast<std::uint32_t>((span.end - std::min(span.begin, span.end)) / page_bytes)};
}

Backing::Span Backing::in_region(Span span) const {
  const auto inside = [this](std::size_t offset) {
    return std::min(offset - std::min(offset, place_.file_offset), place_.region.size_bytes);
  };
  return {inside(span.begin), inside(span.end)};
}

std::size_t Backing::file_end(std::size_t end) const {
  return std::min(round_up(place_.file_offset + end, unit_bytes_), file_bytes_);
}

std::vector<Extent> Backing::find_backed() {
  std::vector<Extent> extents;
  for (const Span& found : file_.allocated()) {
    const Span span =
        in_region({round_up(found.begin, unit_bytes_),
                   found.end >= file_bytes_ ? found.end : round_down(found.end, unit_bytes_)});
    if (span.begin >= span.end) continue;
    for (std::size_t at = span.begin; !device_.tmpfs && at < span.end; at += unit_bytes_) {
      backed_[at / unit_bytes_] = true;
    }
    extents.push_back(extent_of(span));
  }
  return extents;
}

void Backing::allocate(Span span) const {
  const std::size_t begin = place_.file_offset + span.begin;
  file_.allocate(begin, file_end(span.end) - begin);
}

void Backing::ask_for_huge_pages(Span span) const {
  // DAX gives them unasked. The kernel makes one only where it finds a small one, and if it
  // declines, small ones fill the rest later.
  for (std::size_t at = round_up(span.begin, huge_page_bytes); at + huge_page_bytes <= span.end;
       at += huge_page_bytes) {
    allocate({at, at + page_bytes});
    ::madvise(place_.region.data + at, huge_page_bytes, advice_to_collapse);
  }
}

Extent Backing::back(Extent extent) {
  const Span span{round_down(extent.offset_bytes(), unit_bytes_),
                  std::min(round_up(span_of(extent).end, unit_bytes_), place_.region.size_bytes)};
  if (device_.tmpfs) {
    ask_for_huge_pages(span);
    allocate(span);
  } else {
    for (std::size_t at = span.begin; at < span.end; at += unit_bytes_) {
      // A full XFS refuses even to allocate what is allocated.
      if (!backed_[at / unit_bytes_]) allocate({at, at + unit_bytes_});
      backed_[at / unit_bytes_] = true;
    }
  }
  // One call maps pages faster than a fault for each. On a disk it would also dirty them.
  if (device_.tmpfs || device_.dax) {
    advise({place_.region.data + span.begin, span.end - span.begin}, MADV_POPULATE_WRITE);
  }
  return extent_of(span);
}

bool Backing::is_backed(Extent extent) const {
  if (device_.tmpfs) return true;
  const Span span = span_of(extent);
  for (std::size_t at = round_down(span.begin, unit_bytes_); at < span.end; at += unit_bytes_) {
    if (!backed_[at / unit_bytes_]) return false;
  }
  return true;
}

Extent Backing::punchable(Extent extent) const {
  const auto [begin, end] = span_of(extent);
  const auto inner = [this](std::size_t bound, std::size_t rounded) {
    return device_.tmpfs || !backed_[bound / unit_bytes_] || bound == place_.region.size_bytes
               ? bound
               : rounded;
  };
  return extent_of(
      {inner(begin, round_up(begin, unit_bytes_)), inner(end, round_down(end, unit_bytes_))});
}

void Backing::punch(Extent extent) noexcept {
  const auto [begin, end] = span_of(punchable(extent));
  if (begin == end) return;
  for (std::size_t at = round_down(begin, unit_bytes_); !device_.tmpfs && at < end;
       at += unit_bytes_) {
    backed_[at / unit_bytes_] = false;
  }
  strip(extent_of({begin, end}));
}

void Backing::strip(Extent extent) const noexcept {
  const auto [begin, end] = span_of(extent);
  file_.punch(place_.file_offset + begin,
              (end == place_.region.size_bytes ? file_end(end) - place_.file_offset : end) - begin);
}

void Backing::forget_cached(Extent extent) const noexcept {
  if (!device_.is_cached()) return;
  const std::size_t begin = round_down(extent.offset_bytes(), unit_bytes_);
  const std::size_t size_bytes = file_end(span_of(extent).end) - place_.file_offset - begin;
  // Both are only advice, and lose no write. The second passes over pages that are mapped.
  ::madvise(place_.region.data + begin, size_bytes, MADV_DONTNEED);
  ::posix_fadvise(file_.descriptor(), static_cast<off_t>(place_.file_offset + begin),
                  static_cast<off_t>(size_bytes), POSIX_FADV_DONTNEED);
}

void Backing::punch_all_but_headers() const noexcept {
  const std::size_t begin = file_end(first_free_page * page_bytes);
  file_.punch(begin, file_bytes_ - begin);
}

void Backing::make_readable(Extent extent) {
  // `cp` turns pages of zeros into holes, inside logs and values too.
  const Extent mapped = extent_of(in_system_pages(span_of(extent)));
  while (const auto hole = holes_.first_within(mapped)) {
    if (writable_) {
      allocate(span_of(*hole));
    } else {
      hidden_.push_back(*hole);
      Mapping::cover_with_zeros(place_.region.data + hole->offset_bytes(), hole->size_bytes());
    }
    holes_.remove(*hole);
  }
}

}  // namespace mckv::detail
