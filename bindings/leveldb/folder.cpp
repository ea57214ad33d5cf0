#include "folder.h"

#include <fcntl.h>
#include <mckv/db.h>
#include <sys/file.h>
#include <unistd.h>

#include <algorithm>
#include <cstdio>
#include <system_error>
#include <vector>

namespace mckv::adapter {
namespace {

namespace fs = std::filesystem;

[[noreturn]] void fail_to(const char* action, const fs::path& path) {
  const int cause = errno;
  throw std::system_error(cause, std::generic_category(), action + (" " + path.string()));
}

class OpenDirectory {
 public:
  explicit OpenDirectory(fs::path path)
      : path_(std::move(path)),
        descriptor_(::open(path_.c_str(), O_RDONLY | O_DIRECTORY | O_CLOEXEC)) {
    if (descriptor_ < 0) fail_to("open", path_);
  }
  OpenDirectory(const OpenDirectory&) = delete;
  OpenDirectory& operator=(const OpenDirectory&) = delete;
  ~OpenDirectory() { ::close(descriptor_); }

  void sync() const {
    if (::fsync(descriptor_) != 0) fail_to("sync", path_);
  }
  /// With the lock that docs/format.md gives to readers.
  void keep_writers_out() const {
    if (::flock(descriptor_, LOCK_SH | LOCK_NB) != 0) fail_to("lock", path_);
  }

 private:
  fs::path path_;
  int descriptor_;
};

/// A fresh directory, whose name starts with `stem`. Unless it is kept, it goes with all it holds.
class Workspace {
 public:
  explicit Workspace(const fs::path& stem) {
    std::string name = stem.string() + "-XXXXXX";
    if (::mkdtemp(name.data()) == nullptr) fail_to("create", name);
    path_ = name;
  }
  Workspace(const Workspace&) = delete;
  Workspace& operator=(const Workspace&) = delete;
  ~Workspace() {
    std::error_code ignored;
    if (!kept_) fs::remove_all(path_, ignored);
  }

  [[nodiscard]] const fs::path& path() const { return path_; }
  void keep() { kept_ = true; }

 private:
  fs::path path_;
  bool kept_ = false;
};

/// None if it is no directory, which mckv will then say.
std::vector<std::string> names_in(const fs::path& directory) {
  std::vector<std::string> names;
  std::error_code absent;
  if (!fs::is_directory(directory, absent)) return names;
  for (const auto& entry : fs::directory_iterator(directory))
    names.push_back(entry.path().filename());
  return names;
}

bool is_pool(const std::string& name) {
  return name.starts_with("pool-") && name.ends_with(".mckv");
}

bool is_leveldb_data(const std::string& name) {
  const std::size_t digits = std::min(name.find_first_not_of("0123456789"), name.size());
  const std::string_view rest = std::string_view(name).substr(digits);
  // LevelDB pads its numbers to six digits. A date, as in an application's own logs, has eight.
  const bool is_log = rest == ".log" && (digits == 6 || digits == 7);
  return name == "CURRENT" || name.starts_with("MANIFEST-") || is_log ||
         (digits != 0 && (rest == ".ldb" || rest == ".sst"));
}

/// Returns false if `to` exists.
bool move_unless_taken(const fs::path& from, const fs::path& to) {
  if (::renameat2(AT_FDCWD, from.c_str(), AT_FDCWD, to.c_str(), RENAME_NOREPLACE) == 0) return true;
  if (errno != EEXIST) fail_to("move", from);
  return false;
}

}  // namespace

bool holds_leveldb(const fs::path& directory) {
  return std::ranges::any_of(names_in(directory), is_leveldb_data);
}

bool holds_store(const fs::path& directory) {
  return std::ranges::any_of(names_in(directory), is_pool);
}

Status create_among_other_files(const fs::path& directory) {
  const Workspace workspace(directory / "mckv-new");
  Result<Db> db = Db::open(workspace.path());
  if (!db.ok()) return db.status();
  if (Status closed = db->close(); !closed.ok()) return closed;
  // A new store is one file. The open that follows syncs the directory.
  for (const std::string& name : names_in(workspace.path()))
    move_unless_taken(workspace.path() / name, directory / name);
  return {};
}

Status replace_with_salvage(const fs::path& directory) {
  const fs::path place = fs::canonical(directory);
  const OpenDirectory damaged(place);
  damaged.keep_writers_out();
  Workspace beside(place.string() + ".repair");
  if (const auto salvage = recover(place, beside.path()); !salvage.ok()) return salvage.status();

  fs::permissions(beside.path(), fs::status(place).permissions());
  if (::renameat2(AT_FDCWD, beside.path().c_str(), AT_FDCWD, place.c_str(), RENAME_EXCHANGE) != 0)
    fail_to("put what `mckv recover --into` would salvage in the place of", place);
  beside.keep();
  OpenDirectory(place.parent_path()).sync();

  // `beside` is the old directory now. The application's own files go back where they were.
  for (const std::string& name : names_in(beside.path())) {
    if (!is_pool(name)) move_unless_taken(beside.path() / name, place / name);
  }
  fs::path lost = place / "lost";
  for (unsigned number = 2; !move_unless_taken(beside.path(), lost); ++number)
    lost.replace_extension(std::to_string(number));
  OpenDirectory(place).sync();
  return {};
}

}  // namespace mckv::adapter
