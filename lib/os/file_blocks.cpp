// The blocks behind a file, and its mapping.
#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/resource.h>
#include <unistd.h>

#include <algorithm>
#include <array>
#include <cerrno>
#include <optional>

#include "base/coding.h"
#include "base/error.h"
#include "os/file.h"

namespace mckv::detail {
namespace {

/// Unlike SEEK_DATA, this finds blocks that were set aside and never written, and can leave out
/// those that a reflink shares with another file.
std::optional<std::vector<File::Span>> own_spans(int descriptor) {
  constexpr std::uint32_t batch = 64;
  alignas(fiemap) std::array<char, sizeof(fiemap) + batch * sizeof(fiemap_extent)> request{};
  std::vector<File::Span> spans;
  for (std::size_t end = 0;;) {
    auto header = load<fiemap>(request.data());
    header.fm_start = end;
    header.fm_length = FIEMAP_MAX_OFFSET;
    header.fm_extent_count = batch;
    store(request.data(), header);
    if (::ioctl(descriptor, FS_IOC_FIEMAP, request.data()) != 0) return std::nullopt;
    const std::uint32_t count = load<fiemap>(request.data()).fm_mapped_extents;
    for (std::size_t i = 0; i < count; ++i) {
      const auto found = load<fiemap_extent>(&request[sizeof header + i * sizeof(fiemap_extent)]);
      end = found.fe_logical + found.fe_length;
      if ((found.fe_flags & FIEMAP_EXTENT_SHARED) != 0) continue;
      if (spans.empty() || spans.back().end < found.fe_logical) spans.push_back({found.fe_logical});
      spans.back().end = end;
    }
    if (count < batch) return spans;
  }
}

}  // namespace

void File::allocate(std::size_t offset, std::size_t size_bytes) const {
  const auto is_supported = [&](int mode) {
    while (::fallocate(descriptor_, mode, static_cast<off_t>(offset),
                       static_cast<off_t>(size_bytes)) != 0) {
      if (errno == EOPNOTSUPP) return false;
      if (errno != EINTR) fail_to("allocate space in", errno);
    }
    return true;
  };
  if (!is_on_tmpfs()) is_supported(FALLOC_FL_UNSHARE_RANGE);
  if (!is_supported(0)) fill_holes({offset, offset + size_bytes});
}

/// For a file system such as ext3, which has holes but no way to set blocks aside.
void File::fill_holes(Span within) const {
  const std::string zeros(256 * kib, '\0');
  for (Span hole : holes(within)) {
    while (hole.begin < hole.end) {
      const ssize_t written =
          ::pwrite(descriptor_, zeros.data(), std::min(zeros.size(), hole.end - hole.begin),
                   static_cast<off_t>(hole.begin));
      if (written < 0 && errno != EINTR) fail_to("allocate space in", errno);
      if (written > 0) hole.begin += static_cast<std::size_t>(written);
    }
  }
}

void File::punch(std::size_t offset, std::size_t size_bytes) const noexcept {
  ::fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
              static_cast<off_t>(size_bytes));
}

std::vector<File::Span> File::holes(Span within) const {
  std::vector<Span> found;
  while (within.begin < within.end) {
    const off_t hole = ::lseek(descriptor_, static_cast<off_t>(within.begin), SEEK_HOLE);
    if (hole < 0 || static_cast<std::size_t>(hole) >= within.end) break;
    const off_t data = ::lseek(descriptor_, hole, SEEK_DATA);
    if (data < 0 ? errno != ENXIO : data <= hole) break;
    within.begin = data < 0 ? within.end : std::min(static_cast<std::size_t>(data), within.end);
    found.push_back({static_cast<std::size_t>(hole), within.begin});
  }
  return found;
}

std::vector<File::Span> File::allocated() const {
  if (auto own = own_spans(descriptor_)) return std::move(*own);
  const auto size_bytes = static_cast<std::size_t>(status().st_size);
  std::vector<Span> spans = {{0, size_bytes}};
  std::size_t total_bytes = size_bytes;
  for (const Span& hole : holes({0, size_bytes})) {
    spans.back().end = hole.begin;
    spans.push_back({hole.end, size_bytes});
    total_bytes -= hole.end - hole.begin;
  }
  // A file system that cannot find its holes calls them data.
  if (total_bytes > allocated_bytes()) spans.clear();
  return spans;
}

std::size_t File::allocated_bytes() const {
  constexpr std::size_t stat_block_bytes = 512;
  return static_cast<std::size_t>(status().st_blocks) * stat_block_bytes;
}

bool File::try_write(std::size_t offset, std::string_view bytes) const noexcept {
  // Past this limit the kernel would send SIGXFSZ, even though the file does not grow.
  rlimit limit{};
  return ::getrlimit(RLIMIT_FSIZE, &limit) == 0 && offset + bytes.size() <= limit.rlim_cur &&
         ::pwrite(descriptor_, bytes.data(), bytes.size(), static_cast<off_t>(offset)) ==
             std::ssize(bytes);
}

std::uint64_t File::read_word(std::size_t offset) const {
  std::uint64_t word = 0;
  if (::pread(descriptor_, &word, sizeof word, static_cast<off_t>(offset)) < 0)
    fail_to("read", errno);
  return word;
}

void File::map_over(void* at, Span part) const {
  if (::mmap(at, part.end - part.begin, PROT_READ, MAP_SHARED | MAP_FIXED, descriptor_,
             static_cast<off_t>(part.begin)) == MAP_FAILED) {
    fail_to("map", errno);
  }
}

Mapping File::map(bool writable, Device& device) const {
  const auto size_bytes = static_cast<std::size_t>(status().st_size);
  if (size_bytes == 0) return {};
  const int protection = writable ? PROT_READ | PROT_WRITE : PROT_READ;
  void* data =
      ::mmap(nullptr, size_bytes, protection, MAP_SHARED_VALIDATE | MAP_SYNC, descriptor_, 0);
  device = {.dax = data != MAP_FAILED, .tmpfs = false};
  if (!device.dax) {
    // Only a refusal of MAP_SYNC itself shows that this is not DAX.
    if (errno != EOPNOTSUPP && errno != EINVAL) fail_to("map", errno);
    device.tmpfs = is_on_tmpfs();
    // The kernel aligns a mapping of DAX for huge pages, but not one of tmpfs.
    void* const hint = device.tmpfs ? Mapping::aligned_hint(size_bytes) : nullptr;
    data = ::mmap(hint, size_bytes, protection, MAP_SHARED, descriptor_, 0);
    if (data == MAP_FAILED) fail_to("map", errno);
    // Otherwise each fault of a get would read the disk's whole readahead, which may be MiB.
    if (device.is_cached()) ::madvise(data, size_bytes, MADV_RANDOM);
  }
  return {data, size_bytes};
}

}  // namespace mckv::detail
