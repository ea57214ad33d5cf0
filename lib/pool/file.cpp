#include "pool/file.h"

#include <fcntl.h>
#include <linux/fiemap.h>
#include <linux/fs.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/ioctl.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <array>
#include <cerrno>
#include <optional>
#include <utility>

#include "base/coding.h"
#include "base/error.h"

namespace mckv::detail {
namespace {

/// Unlike SEEK_DATA, this also finds blocks that were set aside and never written.
std::optional<std::vector<File::Span>> mapped_spans(int descriptor) {
  constexpr std::uint32_t batch = 64;
  alignas(fiemap) std::array<char, sizeof(fiemap) + batch * sizeof(fiemap_extent)> request{};
  std::vector<File::Span> spans;
  for (;;) {
    auto header = load<fiemap>(request.data());
    header.fm_start = spans.empty() ? 0 : spans.back().end;
    header.fm_length = FIEMAP_MAX_OFFSET;
    header.fm_extent_count = batch;
    store(request.data(), header);
    if (::ioctl(descriptor, FS_IOC_FIEMAP, request.data()) != 0) return std::nullopt;
    const std::uint32_t count = load<fiemap>(request.data()).fm_mapped_extents;
    for (std::size_t i = 0; i < count; ++i) {
      const auto found = load<fiemap_extent>(&request[sizeof header + i * sizeof(fiemap_extent)]);
      if (spans.empty() || spans.back().end < found.fe_logical) spans.push_back({found.fe_logical});
      spans.back().end = found.fe_logical + found.fe_length;
    }
    if (count < batch) return spans;
  }
}

std::vector<File::Span> data_spans(int descriptor) {
  std::vector<File::Span> spans;
  for (off_t end = 0;;) {
    const off_t begin = ::lseek(descriptor, end, SEEK_DATA);
    if (begin < 0) return spans;
    end = ::lseek(descriptor, begin, SEEK_HOLE);
    if (end <= begin) return spans;
    spans.push_back({static_cast<std::size_t>(begin), static_cast<std::size_t>(end)});
  }
}

}  // namespace

File::File(std::filesystem::path path, int flags)
    // Without O_NONBLOCK, a FIFO in a pool's place would hang the open.
    : path_(std::move(path)),
      descriptor_(::open(path_.c_str(), flags | O_CLOEXEC | O_NONBLOCK, 0666)) {
  if (descriptor_ < 0) fail_to("open", errno);
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

File::~File() {
  if (descriptor_ >= 0) ::close(descriptor_);
}

void File::fail_to(std::string_view verb, int error_number) const {
  fail_system(error_number, concat(verb, " ", path_.string()));
}

struct stat File::status() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) fail_to("examine", errno);
  return status;
}

void File::sync() const {
  if (::fsync(descriptor_) != 0) fail_to("sync", errno);
}

bool File::try_lock(bool exclusive) const {
  if (::flock(descriptor_, (exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB) == 0) return true;
  if (errno != EWOULDBLOCK) fail_to("lock", errno);
  return false;
}

void File::unlock() const noexcept { ::flock(descriptor_, LOCK_UN); }

void File::allocate(std::size_t offset, std::size_t size_bytes) const {
  while (::fallocate(descriptor_, 0, static_cast<off_t>(offset), static_cast<off_t>(size_bytes)) !=
         0) {
    // Where there is no fallocate there are no holes either, and PMDK wrote out the whole file.
    if (errno == EOPNOTSUPP) return;
    if (errno != EINTR) fail_to("allocate space in", errno);
  }
}

void File::punch(std::size_t offset, std::size_t size_bytes) const noexcept {
  ::fallocate(descriptor_, FALLOC_FL_PUNCH_HOLE | FALLOC_FL_KEEP_SIZE, static_cast<off_t>(offset),
              static_cast<off_t>(size_bytes));
}

std::vector<File::Span> File::allocated() const {
  if (auto mapped = mapped_spans(descriptor_)) return std::move(*mapped);
  std::vector<Span> spans = data_spans(descriptor_);
  // A file system that cannot find its holes calls them data.
  std::size_t total_bytes = 0;
  for (const Span& span : spans) total_bytes += span.end - span.begin;
  if (total_bytes > allocated_bytes()) spans.clear();
  return spans;
}

std::size_t File::allocated_bytes() const {
  constexpr std::size_t stat_block_bytes = 512;
  return static_cast<std::size_t>(status().st_blocks) * stat_block_bytes;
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
    device.tmpfs = is_on_tmpfs(path_);
    // The kernel aligns a mapping of DAX for huge pages, but not one of tmpfs.
    void* const hint = device.tmpfs ? Mapping::aligned_hint(size_bytes) : nullptr;
    data = ::mmap(hint, size_bytes, protection, MAP_SHARED, descriptor_, 0);
    if (data == MAP_FAILED) fail_to("map", errno);
  }
  return {data, size_bytes};
}

bool is_on_tmpfs(const std::filesystem::path& path) {
  struct statfs file_system {};
  return ::statfs(path.c_str(), &file_system) == 0 && file_system.f_type == TMPFS_MAGIC;
}

void sync_directory(const std::filesystem::path& directory) {
  File(directory, O_RDONLY | O_DIRECTORY).sync();
}

void sync_ancestors(const std::filesystem::path& directory) {
  const dev_t device = File(directory, O_RDONLY | O_DIRECTORY).status().st_dev;
  // The kernel resolves "..", so symbolic links cannot mislead. At the top it names itself.
  ino_t below = 0;
  for (auto path = directory / "..";; path /= "..") {
    struct stat status {};
    // We made no directory in one that we cannot write, and cannot sync one that we cannot read.
    if (::stat(path.c_str(), &status) != 0 || status.st_dev != device ||
        std::exchange(below, status.st_ino) == status.st_ino ||
        ::faccessat(AT_FDCWD, path.c_str(), R_OK | W_OK, AT_EACCESS) != 0) {
      return;
    }
    sync_directory(path);
  }
}

}  // namespace mckv::detail
