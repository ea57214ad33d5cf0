#include "os/file_lock.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>

#include <algorithm>
#include <cerrno>
#include <mutex>

#include "base/error.h"

namespace mckv::detail {
namespace {

/// Held across `fork`, so that the child has no lock's descriptor that is not in the list.
std::mutex locked_files_mutex;

/// Never destroyed, since a static Db may close after it would be.
std::list<File>& locked_files() {
  static auto* const files = [] {
    auto made = std::make_unique<std::list<File>>();
    const int error =
        ::pthread_atfork([] { locked_files_mutex.lock(); }, [] { locked_files_mutex.unlock(); },
                         [] {
                           for (File& file : locked_files()) file.close();
                           locked_files_mutex.unlock();
                         });
    if (error != 0) fail_system(error, "watch for fork");
    return made.release();
  }();
  return *files;
}

/// An empty span is all from there on.
struct flock range_of(File::Span bytes, short type) {
  struct flock range {};
  range.l_type = type;
  range.l_start = static_cast<off_t>(bytes.begin);
  range.l_len = static_cast<off_t>(bytes.end - bytes.begin);
  return range;
}

}  // namespace

FileLock::FileLock(const File& directory, std::string_view name, Kind kind, bool exclusive) {
  {
    std::list<File>& files = locked_files();
    const std::lock_guard lock(locked_files_mutex);
    file_ = files.emplace(files.end(), directory, name,
                          kind != Kind::whole_file && exclusive ? O_RDWR : O_RDONLY);
  }
  try {
    const Mode mode = exclusive ? Mode::exclusive : Mode::shared;
    if (kind == Kind::first_byte) take({0, 1}, mode);
    if (kind == Kind::whole_file) take_whole(mode);
  } catch (...) {
    forget();
    throw;
  }
}

FileLock::~FileLock() {
  // A child that is made by `vfork` or `clone` runs no handler, and may have the descriptor.
  release({});
  release_whole();
  forget();
}

void FileLock::take_whole(Mode mode) const {
  if (::flock(file_->descriptor(), (mode == Mode::exclusive ? LOCK_EX : LOCK_SH) | LOCK_NB) != 0)
    fail_to_lock();
}

void FileLock::release_whole() const noexcept { ::flock(file_->descriptor(), LOCK_UN); }

void FileLock::take(File::Span bytes, Mode mode) const {
  struct flock range = range_of(bytes, static_cast<short>(mode));
  if (::fcntl(file_->descriptor(), F_OFD_SETLK, &range) != 0) fail_to_lock();
}

void FileLock::release(File::Span bytes) const noexcept {
  struct flock range = range_of(bytes, F_UNLCK);
  ::fcntl(file_->descriptor(), F_OFD_SETLK, &range);
}

std::optional<File::Span> FileLock::find_conflict(File::Span bytes, Mode mode) const {
  struct flock range = range_of(bytes, static_cast<short>(mode));
  if (::fcntl(file_->descriptor(), F_OFD_GETLK, &range) != 0)
    file_->fail_to("look at the locks on", errno);
  if (range.l_type == F_UNLCK) return std::nullopt;
  const auto begin = static_cast<std::size_t>(range.l_start);
  const auto end = range.l_len == 0 ? SIZE_MAX : begin + static_cast<std::size_t>(range.l_len);
  return File::Span{std::max(begin, bytes.begin), std::min(end, bytes.end)};
}

void FileLock::fail_to_lock() const {
  if (errno != EWOULDBLOCK && errno != EACCES) file_->fail_to("lock", errno);
  fail(Code::busy, "the store at ", file_->path().string(), " is already open");
}

void FileLock::forget() noexcept {
  const std::lock_guard lock(locked_files_mutex);
  locked_files().erase(file_);
}

}  // namespace mckv::detail
