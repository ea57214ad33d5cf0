#include "pool/file.h"

#include <fcntl.h>
#include <linux/magic.h>
#include <sys/file.h>
#include <sys/mman.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <utility>

#include "base/error.h"

namespace mckv::detail {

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
    data = ::mmap(nullptr, size_bytes, protection, MAP_SHARED, descriptor_, 0);
    if (data == MAP_FAILED) fail_to("map", errno);
    device.tmpfs = is_on_tmpfs(path_);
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

}  // namespace mckv::detail
