#include "recovery/pool_image.h"

#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>

namespace mckv::detail {
namespace {

constexpr std::size_t probe_bytes = 256 * kib;
/// Each costs two of the 65,530 mappings that a process may have by default.
constexpr std::size_t max_hidden_holes = 1024;

std::size_t length_of(const ApplicationPool& pool) {
  if (pool.parts().empty())
    fail(Code::unsupported, "an attached store can be examined only where /proc is mounted");
  return static_cast<std::size_t>(pool.parts().back().data - pool.parts().front().data) +
         pool.parts().back().size_bytes;
}

}  // namespace

bool read_at(const File& file, char* to, std::size_t offset, std::size_t size_bytes) {
  constexpr std::array media_errors = {EIO, EBADMSG, EUCLEAN, ENODATA, EILSEQ, EHWPOISON};
  while (size_bytes != 0) {
    const ssize_t got = ::pread(file.descriptor(), to, size_bytes, static_cast<off_t>(offset));
    if (got == 0) break;
    if (got < 0 && errno == EINTR) continue;
    if (got < 0 && std::ranges::count(media_errors, errno) != 0) return false;
    if (got < 0) file.fail_to("read", errno);
    to += got;
    offset += static_cast<std::size_t>(got);
    size_bytes -= static_cast<std::size_t>(got);
  }
  return true;
}

PoolImage::PoolImage(const File& file, std::size_t size_bytes, Meter& meter)
    : GuardedMapping(size_bytes) {
  const struct stat status = file.status();
  const std::size_t end =
      round_up(std::min(static_cast<std::size_t>(status.st_size), size_bytes), system_page_bytes());
  if (!S_ISREG(status.st_mode) || end == 0) return;
  file.map_over(data(), {0, end});
  std::vector<File::Span> holes;
  written_ = {{0, end}};
  for (const File::Span& found : file.holes({0, end})) {
    const File::Span hole{round_up(found.begin, system_page_bytes()),
                          round_down(found.end, system_page_bytes())};
    if (hole.begin >= hole.end) continue;
    holes.push_back(hole);
    written_.back().end = hole.begin;
    written_.push_back({hole.end, end});
  }
  // Elsewhere, reading a hole takes no space.
  if (file.is_on_tmpfs()) hide_holes(std::move(holes));
  hide_unreadable(file, meter);
}

PoolImage::PoolImage(const ApplicationPool& pool)
    : GuardedMapping(length_of(pool)), written_{{0, size_bytes()}} {
  for (const ApplicationPool::Part& part : pool.parts()) {
    char* const to = data() + (part.data - pool.parts().front().data);
    // With an old length of 0 this makes a second mapping of the same pages.
    if (::mremap(part.data, 0, part.size_bytes, MREMAP_MAYMOVE | MREMAP_FIXED, to) == MAP_FAILED ||
        ::mprotect(to, part.size_bytes, PROT_READ) != 0) {
      fail_system(errno, "map the application's pool a second time");
    }
  }
}

void PoolImage::hide_holes(std::vector<File::Span> holes) {
  std::ranges::sort(holes, std::greater(), [](File::Span hole) { return hole.end - hole.begin; });
  holes.resize(std::min(holes.size(), max_hidden_holes));
  for (const auto [begin, end] : holes) Mapping::cover_with_zeros(data() + begin, end - begin);
}

/// Finding them now is quicker than by a signal, which has the examination start again.
void PoolImage::hide_unreadable(const File& file, Meter& meter) {
  std::vector<char> buffer(probe_bytes);
  for (const File::Span& span : written_) {
    for (std::size_t begin = span.begin; begin < span.end; begin += probe_bytes) {
      const std::size_t end = std::min(begin + probe_bytes, span.end);
      meter.advance(end - begin);
      if (read_at(file, buffer.data(), begin, end - begin)) continue;
      for (std::size_t at = begin; at < end; at += system_page_bytes()) {
        if (!read_at(file, buffer.data(), at, system_page_bytes()) && !lose_page(at))
          file.fail_to("map", errno);
      }
    }
  }
}

}  // namespace mckv::detail
