#include "recovery/pool_image.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace mckv::detail {
namespace {

constexpr std::size_t pool_margin_bytes = PoolFile::region_offset + PoolFile::tail_bytes;
constexpr std::size_t probe_bytes = 256 * kib;
/// Each costs two of the 65,530 mappings that a process may have by default.
constexpr std::size_t max_hidden_holes = 1024;

/// The unit of a mapping, which may be larger than the store's page.
std::size_t system_page_bytes() { return static_cast<std::size_t>(::sysconf(_SC_PAGESIZE)); }

/// They take no memory, however many are read. `at` is null for anywhere.
void* map_zeros(void* at, std::size_t size_bytes) {
  const int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE | (at == nullptr ? 0 : MAP_FIXED);
  void* data = ::mmap(at, size_bytes, PROT_READ, flags, -1, 0);
  if (data == MAP_FAILED) fail_system(errno, "map a pool");
  return data;
}

/// False if the device fails. Past the end of the file, `to` is left as it was.
bool read_at(const File& file, char* to, std::size_t offset, std::size_t size_bytes) {
  while (size_bytes != 0) {
    const ssize_t got = ::pread(file.descriptor(), to, size_bytes, static_cast<off_t>(offset));
    if (got == 0) break;
    if (got < 0 && errno == EINTR) continue;
    if (got < 0 && (errno == EIO || errno == EBADMSG || errno == EUCLEAN)) return false;
    if (got < 0) fail_system(errno, concat("read ", file.path().string()));
    to += got;
    offset += static_cast<std::size_t>(got);
    size_bytes -= static_cast<std::size_t>(got);
  }
  return true;
}

std::optional<RegionHeader> header_of(const File& file) {
  std::array<char, sizeof(RegionHeader)> bytes{};
  if (!read_at(file, bytes.data(), PoolFile::region_offset, bytes.size())) return std::nullopt;
  const auto header = intact_region_header(bytes.data(), file.path().filename());
  const bool possible = header && header->size_bytes >= first_free_page * page_bytes &&
                        header->size_bytes <= PoolFile::max_bytes &&
                        header->size_bytes % page_bytes == 0;
  return possible ? header : std::nullopt;
}

}  // namespace

PoolImage::PoolImage() : mapping_(map_zeros(nullptr, PoolFile::max_bytes), PoolFile::max_bytes) {}

PoolImage::PoolImage(const File& file, Meter& meter) {
  if (const struct stat status = file.status(); S_ISREG(status.st_mode)) {
    file_bytes_ = static_cast<std::size_t>(status.st_size);
    header_ = header_of(file);
  }
  const std::size_t whole_bytes =
      header_ ? header_->size_bytes + pool_margin_bytes : PoolFile::max_bytes;
  mapping_ = {map_zeros(nullptr, whole_bytes), whole_bytes};

  const std::size_t end = round_up(std::min(file_bytes_, whole_bytes), system_page_bytes());
  if (end == 0) return;
  if (::mmap(mapping_.data(), end, PROT_READ, MAP_SHARED | MAP_FIXED, file.descriptor(), 0) ==
      MAP_FAILED) {
    fail_system(errno, concat("map ", file.path().string()));
  }
  find_data(file, end);
  // Elsewhere, reading a hole takes no space.
  if (is_on_tmpfs(file.path())) hide_holes(end);
  hide_unreadable(file, meter);
}

Region PoolImage::region() const {
  return {mapping_.data() + PoolFile::region_offset, size_bytes() - pool_margin_bytes};
}

std::vector<Extent> PoolImage::written(std::uint32_t number) const {
  const auto page_at = [this](std::size_t offset) {
    offset -= std::min(offset, PoolFile::region_offset);
    return static_cast<std::uint32_t>(std::min(offset, region().size_bytes) / page_bytes);
  };
  std::vector<Extent> extents;
  extents.reserve(data_.size());
  for (const auto [begin, end] : data_) {
    extents.push_back({number, page_at(begin), page_at(end) - page_at(begin)});
  }
  return extents;
}

void PoolImage::find_data(const File& file, std::size_t end) {
  const auto seek = [&](std::size_t from, int what) {
    const off_t found = ::lseek(file.descriptor(), static_cast<off_t>(from), what);
    if (found >= 0) return std::min(static_cast<std::size_t>(found), end);
    // If the file system cannot say, all that is left counts as data.
    return errno != ENXIO && what == SEEK_DATA ? from : end;
  };
  for (std::size_t begin = seek(0, SEEK_DATA); begin < end;) {
    const std::size_t hole =
        round_up(std::max(seek(begin, SEEK_HOLE), begin + 1), system_page_bytes());
    data_.push_back({round_down(begin, system_page_bytes()), hole});
    begin = seek(hole, SEEK_DATA);
  }
}

void PoolImage::hide_holes(std::size_t end) {
  std::vector<Span> holes(1);
  for (const Span& span : data_) {
    holes.back().end = span.begin;
    holes.push_back({span.end, 0});
  }
  holes.back().end = end;
  std::sort(holes.begin(), holes.end(),
            [](Span a, Span b) { return a.end - a.begin > b.end - b.begin; });
  holes.resize(std::min(holes.size(), max_hidden_holes));
  for (const Span& hole : holes) hide(hole);
}

void PoolImage::hide_unreadable(const File& file, Meter& meter) {
  const std::size_t unit_bytes = system_page_bytes();
  std::vector<char> buffer(probe_bytes);
  for (const Span& span : data_) {
    for (std::size_t begin = span.begin; begin < span.end; begin += probe_bytes) {
      const std::size_t end = std::min(begin + probe_bytes, span.end);
      meter.advance(end - begin);
      if (read_at(file, buffer.data(), begin, end - begin)) continue;
      for (std::size_t at = begin; at < end; at += unit_bytes) {
        if (!read_at(file, buffer.data(), at, unit_bytes)) hide({at, at + unit_bytes});
      }
    }
  }
}

void PoolImage::hide(Span span) {
  if (span.begin < span.end) map_zeros(mapping_.data() + span.begin, span.end - span.begin);
}

}  // namespace mckv::detail
