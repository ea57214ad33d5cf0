#include "pool/file_lock.h"

#include <fcntl.h>
#include <pthread.h>
#include <sys/file.h>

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

}  // namespace

FileLock::FileLock(const File& directory, std::string_view name, Kind kind, bool exclusive)
    : kind_(kind) {
  {
    std::list<File>& files = locked_files();
    const std::lock_guard lock(locked_files_mutex);
    file_ = files.emplace(files.end(), directory, name,
                          kind == Kind::first_byte && exclusive ? O_RDWR : O_RDONLY);
  }
  if (apply(exclusive ? LOCK_EX : LOCK_SH)) return;
  const int error = errno;
  const Finally abandon([this] { forget(); });
  if (error != EWOULDBLOCK && error != EACCES) file_->fail_to("lock", error);
  fail(Code::busy, "the store at ", file_->path().string(), " is already open");
}

FileLock::~FileLock() {
  // A child that is made by `vfork` or `clone` runs no handler, and may have the descriptor.
  std::ignore = apply(LOCK_UN);
  forget();
}

bool FileLock::apply(int operation) const noexcept {
  if (kind_ == Kind::whole_file) return ::flock(file_->descriptor(), operation | LOCK_NB) == 0;
  struct flock range {};
  range.l_type = operation == LOCK_UN ? F_UNLCK : operation == LOCK_EX ? F_WRLCK : F_RDLCK;
  range.l_len = 1;
  return ::fcntl(file_->descriptor(), F_OFD_SETLK, &range) == 0;
}

void FileLock::forget() noexcept {
  const std::lock_guard lock(locked_files_mutex);
  locked_files().erase(file_);
}

}  // namespace mckv::detail
