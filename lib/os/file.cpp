// Opening files, and their names.
#include "os/file.h"

#include <dirent.h>
#include <fcntl.h>
#include <linux/magic.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <cerrno>
#include <cstdio>
#include <cstring>
#include <optional>
#include <tuple>
#include <utility>

#include "base/error.h"

namespace mckv::detail {
namespace {

using Identity = std::tuple<std::uint32_t, std::uint32_t, std::uint64_t>;

/// It does not ask for the times, since that makes the next write to the file update them.
std::optional<Identity> identify(int directory, const char* name) {
  struct statx found {};
  if (::statx(directory, name, AT_EMPTY_PATH, STATX_INO, &found) != 0) return std::nullopt;
  return Identity{found.stx_dev_major, found.stx_dev_minor, found.stx_ino};
}

bool is_of_type(int descriptor, long type) {
  struct statfs file_system {};
  return ::fstatfs(descriptor, &file_system) == 0 && file_system.f_type == type;
}

int open_at(int directory, const char* name, int flags, mode_t mode) {
  occupy_standard_descriptors();
  // Without O_NONBLOCK, a FIFO in a pool's place would hang the open.
  return ::openat(directory, name, flags | O_CLOEXEC | O_NONBLOCK, mode);
}

}  // namespace

void occupy_standard_descriptors() {
  for (int standard = 0; standard <= STDERR_FILENO; ++standard) {
    if (::fcntl(standard, F_GETFD) >= 0) continue;
    const int placeholder = ::open("/", O_PATH | O_CLOEXEC);
    if (placeholder < 0) fail_system(errno, "occupy a standard descriptor that is closed");
    if (placeholder > STDERR_FILENO) ::close(placeholder);  // Another thread came first.
  }
}

File::File(std::filesystem::path path, int flags)
    : path_(std::move(path)), descriptor_(open_at(AT_FDCWD, path_.c_str(), flags, DEFFILEMODE)) {
  if (descriptor_ < 0) fail_to("open", errno);
}

File::File(const File& directory, std::string_view name, int flags, mode_t mode)
    : path_(name == "." ? directory.path_ : directory.path_ / name) {
  const std::string own_name(name);
  descriptor_ = open_at(directory.descriptor_, own_name.c_str(), flags, mode);
  if (descriptor_ < 0) fail_to("open", errno);
}

std::optional<File> File::if_present(const File& directory, std::string_view name, int flags) {
  File file(directory.path_ / name);
  const std::string own_name(name);
  file.descriptor_ = open_at(directory.descriptor_, own_name.c_str(), flags, DEFFILEMODE);
  if (file.descriptor_ >= 0) return file;
  if (errno != ENOENT) file.fail_to("open", errno);
  return std::nullopt;
}

File::File(File&& other) noexcept
    : path_(std::move(other.path_)), descriptor_(std::exchange(other.descriptor_, -1)) {}

void File::close() noexcept {
  if (descriptor_ >= 0) ::close(std::exchange(descriptor_, -1));
}

void File::fail_to(std::string_view verb, int error_number) const {
  fail_system(error_number, concat(verb, " ", path_.string()));
}

struct stat File::status() const {
  struct stat status {};
  if (::fstat(descriptor_, &status) != 0) fail_to("examine", errno);
  return status;
}

bool File::is_on_tmpfs() const { return is_of_type(descriptor_, TMPFS_MAGIC); }

bool File::is_on_overlay() const { return is_of_type(descriptor_, OVERLAYFS_SUPER_MAGIC); }

void File::sync(Mount mount) const {
  if (::fsync(descriptor_) == 0) return;
  if (mount == Mount::writable || (errno != EROFS && errno != EINVAL)) fail_to("sync", errno);
}

std::filesystem::path File::stable_path() const {
  const auto own = identify(descriptor_, "");
  // Where /proc is not mounted, the path will have to do for as long as it is right.
  for (const std::string& path : {concat("/proc/thread-self/fd/", descriptor_), path_.string()}) {
    if (own && identify(AT_FDCWD, path.c_str()) == own) return path;
  }
  fail(Code::io_error, path_.string(), " has been moved, and without /proc it cannot be found");
}

bool File::holds(const File& file) const {
  const auto named = identify(descriptor_, ::basename(file.path_.c_str()));
  if (!named && errno != ENOENT) file.fail_to("examine", errno);
  return named && named == identify(file.descriptor_, "");
}

bool File::has_link(const char* name) const noexcept {
  struct stat status {};
  return ::fstatat(descriptor_, name, &status, AT_SYMLINK_NOFOLLOW) == 0 && S_ISLNK(status.st_mode);
}

void File::rename(File& file, const std::string& name) const {
  std::filesystem::path path = path_ / name;
  const std::string old = file.path_.filename();
  int result = ::renameat2(descriptor_, old.c_str(), descriptor_, name.c_str(), RENAME_NOREPLACE);
  // NFS lacks that flag, but a link never replaces anything either.
  if (result != 0 && (errno == EINVAL || errno == ENOSYS)) {
    result = ::linkat(descriptor_, old.c_str(), descriptor_, name.c_str(), 0);
    if (result == 0) remove(old.c_str());
  }
  if (const int error = errno; result != 0) fail_system(error, concat("create ", path.string()));
  file.path_ = std::move(path);
}

bool File::remove(const char* name) const noexcept { return ::unlinkat(descriptor_, name, 0) == 0; }

std::vector<std::string> File::list() const {
  // Not std::filesystem, whose iterator ends the program if an allocation fails.
  const File again(*this, ".", O_RDONLY | O_DIRECTORY);
  const int copy = ::fcntl(again.descriptor(), F_DUPFD_CLOEXEC, STDERR_FILENO + 1);
  const std::unique_ptr<DIR, int (*)(DIR*)> entries(copy < 0 ? nullptr : ::fdopendir(copy),
                                                    ::closedir);
  if (!entries && copy >= 0) ::close(copy);
  std::vector<std::string> names;
  while (entries) {
    errno = 0;
    const dirent* entry = ::readdir(entries.get());  // NOLINT(concurrency-mt-unsafe): our own DIR
    if (entry == nullptr) break;
    if (const std::string_view name = entry->d_name; name != "." && name != "..")
      names.emplace_back(name);
  }
  if (errno != 0) fail_to("list", errno);
  return names;
}

void File::sync_ancestors() const {
  // The kernel resolves "..", so symbolic links cannot mislead. At the top it names itself.
  struct stat below = status();
  for (std::string name = "..";; name += "/..") {
    struct stat above {};
    // We made no directory in one that we cannot write, and cannot sync one that we cannot read.
    if (::fstatat(descriptor_, name.c_str(), &above, 0) != 0 || above.st_dev != below.st_dev ||
        std::exchange(below, above).st_ino == above.st_ino ||
        ::faccessat(descriptor_, name.c_str(), R_OK | W_OK, AT_EACCESS) != 0) {
      return;
    }
    File(*this, name, O_RDONLY | O_DIRECTORY).sync();
  }
}

}  // namespace mckv::detail
