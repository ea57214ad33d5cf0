#include "pool/directory.h"

#include <fcntl.h>
#include <unistd.h>

#include <algorithm>
#include <cerrno>
#include <memory>
#include <thread>

#include "base/error.h"
#include "pool/pool_file.h"
#include "pool/sharing.h"

namespace mckv::detail {
namespace {

namespace fs = std::filesystem;

void make_directories(const fs::path& path, mode_t mode) {
  if (::access(path.c_str(), F_OK) == 0) return;
  // With a slash at its end, a path is its own parent.
  make_directories(path.parent_path(), path.has_filename() ? ACCESSPERMS : mode);
  if (::mkdir(path.c_str(), mode) != 0 && errno != EEXIST) {
    fail_system(errno, concat("create ", path.string()));
  }
}

File open_directory(const fs::path& given, Directory::Access access, mode_t mode) {
  if (given.empty() || given.native().find('\0') != std::string::npos) {
    fail(Code::invalid_argument, "the store's path is empty or holds a NUL");
  }
  const fs::path path = fs::absolute(given);
  struct stat status {};
  if (::stat(path.c_str(), &status) == 0) {
    if (!S_ISDIR(status.st_mode))
      fail(Code::invalid_argument, path.string(), " is not a directory");
  } else if (errno == ENOENT) {
    if (access != Directory::Access::create) {
      fail(Code::not_found, "there is no store at ", path.string());
    }
    make_directories(path, mode);
  }
  return {path, O_RDONLY | O_DIRECTORY};
}

}  // namespace

bool keep_trying(const std::function<bool()>& attempt) {
  constexpr std::chrono::seconds patience{2};
  constexpr std::chrono::milliseconds nap{10};
  const auto deadline = std::chrono::steady_clock::now() + patience;
  while (!attempt()) {
    if (std::chrono::steady_clock::now() > deadline) return false;
    std::this_thread::sleep_for(nap);
  }
  return true;
}

Directory::Directory(const fs::path& path, Access access, mode_t mode)
    : lock_(open_directory(path, access, mode), ".", FileLock::Kind::none, false),
      exclusive_(access >= Access::write) {
  if (access == Access::follow) return;
  try {
    lock(exclusive_ ? FileLock::Mode::exclusive : FileLock::Mode::shared);
  } catch (const Error& error) {
    if (error.code() != Code::busy || !exclusive_ || !is_followed(file())) throw;
    alone_ = false;
    lock(FileLock::Mode::shared);
  }
  lock_first_pool();
}

void Directory::wait_to_be_alone() {
  const auto lock_alone = [this] { lock(FileLock::Mode::exclusive); };
  if (!keep_trying([&] { return !fails_with(Code::busy, lock_alone); })) {
    fail(Code::busy, "the store at ", path().string(),
         " is open in mckv 1.0, or in a follower that has been stopped since before its upgrade");
  }
  alone_ = true;
}

void Directory::lock_first_pool() {
  const std::string name = PoolFile::name(0);
  struct stat status {};
  if (::fstatat(file().descriptor(), name.c_str(), &status, 0) == 0 && S_ISREG(status.st_mode) &&
      !pool_lock_) {
    pool_lock_.emplace(file(), name, FileLock::Kind::first_byte, exclusive_);
  }
}

const FileLock& Directory::first_pool_locks() {
  if (!pool_lock_) pool_lock_.emplace(file(), PoolFile::name(0), FileLock::Kind::none, exclusive_);
  return *pool_lock_;
}

mode_t Directory::readers() const {
  const mode_t own = file().status().st_mode;
  mode_t mode = S_IRUSR | S_IWUSR | ((own & S_IXGRP) != 0 ? S_IRGRP | S_IWGRP : 0) |
                ((own & S_IXOTH) != 0 ? S_IROTH | S_IWOTH : 0);
  for (const std::size_t number : list().pools) {
    mode &= File(file(), PoolFile::name(number), O_PATH).status().st_mode | S_IRWXU;
  }
  return mode;
}

Directory::Listing Directory::list() const {
  Listing listing;
  for (const std::string& name : file().list()) {
    if (const auto number = PoolFile::number_of(name)) {
      listing.pools.push_back(*number);
    } else if (name == incomplete_name) {
      listing.incomplete = true;
    } else if (name != PoolFile::unfinished_name && !is_litter(name)) {
      listing.foreign = name;
    }
  }

  std::sort(listing.pools.begin(), listing.pools.end());
  return listing;
}

Directory::Listing Directory::list_store(bool may_be_empty) const {
  Listing listing = list();
  if (listing.incomplete) {
    fail(Code::invalid_argument, path().string(),
         " holds a backup or a salvage that was interrupted; remove it and make it again");
  }
  refuse_foreign(listing);
  if (listing.pools.empty() && !may_be_empty) {
    fail(Code::not_found, "there is no store at ", path().string());
  }
  return listing;
}

void Directory::refuse_foreign(const Listing& listing) const {
  if (listing.pools.empty() && !listing.foreign.empty()) {
    fail(Code::invalid_argument, path().string(),
         " is not an mckv store: it holds other files, such as ", listing.foreign);
  }
}

bool Directory::remove(const std::string& name) const {
  if (file().remove(name.c_str())) return true;
  if (errno != ENOENT) fail_system(errno, concat("remove ", (path() / name).string()));
  return false;
}

void Directory::remove_store(const Listing& listing) const {
  for (std::size_t i = listing.pools.size(); i-- != 0;) remove(PoolFile::name(listing.pools[i]));
  // The pools of an interrupted copy must be gone for good before its mark is.
  sync();
  if (listing.incomplete) finish_copy();
}

void Directory::begin_copy() const {
  const Listing listing = list();
  if (listing.incomplete || !listing.pools.empty() || !listing.foreign.empty()) {
    fail(Code::invalid_argument, path().string(), " is not empty; a copy needs a new directory");
  }
  const File mark(file(), incomplete_name, O_CREAT | O_WRONLY);
  // The mark must be durable before any pool is.
  sync();
}

void Directory::finish_copy() const {
  if (!file().remove(incomplete_name)) file().fail_to("finish the copy in", errno);
  sync();
}

}  // namespace mckv::detail
