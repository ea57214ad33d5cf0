#include "files.h"

#include <fcntl.h>
#include <sys/file.h>
#include <sys/stat.h>
#include <unistd.h>

#include <algorithm>
#include <system_error>
#include <tuple>

#include "failure.h"

namespace mckv::adapter {

OpenFile::OpenFile(fs::path path, int flags)
    : path_(std::move(path)), descriptor_(::open(path_.c_str(), flags | O_CLOEXEC, DEFFILEMODE)) {
  if (descriptor_ < 0) fail_to("open");
}

OpenFile::~OpenFile() {
  // A child that another thread has forked would keep the locks past the close.
  struct flock all {};
  all.l_type = F_UNLCK;
  ::fcntl(descriptor_, F_OFD_SETLK, &all);
  ::flock(descriptor_, LOCK_UN);
  ::close(descriptor_);
}

std::string OpenFile::read(std::size_t size_bytes) const {
  std::string bytes(size_bytes, '\0');
  const ssize_t read_bytes = ::pread(descriptor_, bytes.data(), size_bytes, 0);
  if (read_bytes < 0) fail_to("read");
  bytes.resize(static_cast<std::size_t>(read_bytes));
  return bytes;
}

void OpenFile::write(std::string_view bytes) const {
  while (!bytes.empty()) {
    const ssize_t written_bytes = ::write(descriptor_, bytes.data(), bytes.size());
    if (written_bytes < 0) fail_to("write");
    bytes.remove_prefix(static_cast<std::size_t>(written_bytes));
  }
}

void OpenFile::sync() const {
  if (::fsync(descriptor_) != 0) fail_to("sync");
}

void OpenFile::lock() const {
  if (::flock(descriptor_, LOCK_EX | LOCK_NB) != 0) fail_to_lock();
}

void OpenFile::lock_bytes(off_t first, off_t count) const {
  struct flock bytes {};
  bytes.l_type = F_WRLCK;
  bytes.l_start = first;
  bytes.l_len = count;
  if (::fcntl(descriptor_, F_OFD_SETLK, &bytes) != 0) fail_to_lock();
}

void OpenFile::fail_to(const std::string& action) const {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), action + " " + path_.string());
}

void OpenFile::fail_to_lock() const {
  if (errno != EAGAIN && errno != EACCES) fail_to("lock");
  throw Failure(Code::busy, path_.string() + " is in use");
}

std::vector<std::string> names_in(const fs::path& directory) {
  std::vector<std::string> names;
  std::error_code absent;
  if (!fs::is_directory(directory, absent)) return names;
  for (const auto& entry : fs::directory_iterator(directory))
    names.push_back(entry.path().filename());
  std::ranges::sort(names);
  return names;
}

void make_durable(const fs::path& path) { OpenFile(path, O_RDONLY).sync(); }

void move_files(std::span<const std::string> names, const fs::path& from, const fs::path& to) {
  for (const std::string& name : names) {
    // NFS has no RENAME_NOREPLACE.
    if (fs::exists(fs::symlink_status(to / name)))
      throw Failure(Code::io_error, (to / name).string() + " is in the way");
    fs::rename(from / name, to / name);
  }
  make_durable(to);
  make_durable(from);
}

void take_owner(const fs::path& path, const fs::path& model) {
  struct stat status {};
  if (::stat(model.c_str(), &status) != 0) return;
  if (::lchown(path.c_str(), status.st_uid, status.st_gid) != 0)
    std::ignore = ::lchown(path.c_str(), static_cast<uid_t>(-1), status.st_gid);
}

}  // namespace mckv::adapter
