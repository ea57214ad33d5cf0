// LevelDB has no read-only open: it rewrites its log and its manifest each time. So it is given a
// folder of symbolic links to the files, and makes its changes there.
#include "formats/leveldb_directory.h"

#include <dlfcn.h>
#include <fcntl.h>

#include <atomic>

#include "base/failure.h"

#ifdef MCKV_WITH_LEVELDB
#include <leveldb/comparator.h>
#include <leveldb/db.h>
#include <leveldb/env.h>
#endif

namespace mckv::cli {

LevelDbDirectory::LevelDbDirectory(const std::filesystem::path& path)
    : path_(std::filesystem::absolute(path)) {
  if (!std::filesystem::exists(path_ / "CURRENT"))
    throw Failure(Exit::unusable, "there is no LevelDB database at " + path.string());
  lock_.reset(std::fopen((path_ / "LOCK").c_str(), "re"));
  if (!lock_ && errno == ENOENT) return;
  struct flock whole {};
  whole.l_type = F_RDLCK;
  if (lock_ && ::fcntl(::fileno(lock_.get()), F_OFD_SETLK, &whole) == 0) return;
  throw Failure(Exit::unusable, errno == EAGAIN
                                    ? "a program has " + path.string() + " open; stop it first"
                                    : "cannot lock " + path.string() + ": " +
                                          std::generic_category().message(errno));
}

#ifdef MCKV_WITH_LEVELDB

namespace {

class LinkKeepingEnv final : public leveldb::EnvWrapper {
 public:
  LinkKeepingEnv() : EnvWrapper(Env::Default()) {}

  leveldb::Status NewWritableFile(const std::string& name, leveldb::WritableFile** file) override {
    *file = nullptr;
    // This stops compaction, which reads do not need.
    if (is_open) return leveldb::Status::IOError(name, "is not written during an import");
    RemoveFile(name);  // A crash may have left a file of that name, and this would empty it.
    return target()->NewWritableFile(name, file);
  }

  std::atomic<bool> is_open = false;
};

/// LevelDB's own, even if libmckv-leveldb.so has been preloaded.
auto* real_open() {
  auto* const linked = &leveldb::DB::Open;
  Dl_info function{};
  Dl_info library{};
  if (::dladdr(reinterpret_cast<void*>(linked), &function) == 0 || function.dli_sname == nullptr ||
      ::dladdr(reinterpret_cast<void*>(&leveldb::BytewiseComparator), &library) == 0) {
    return linked;
  }
  void* const handle = ::dlopen(library.dli_fname, RTLD_LAZY | RTLD_NOLOAD);
  void* const own = handle != nullptr ? ::dlsym(handle, function.dli_sname) : nullptr;
  return own != nullptr ? reinterpret_cast<decltype(&leveldb::DB::Open)>(own) : linked;
}

}  // namespace

void LevelDbDirectory::read(const std::filesystem::path& scratch, const Visit& visit) const {
  const auto require_read = [&](const leveldb::Status& status) {
    if (status.ok()) return;
    std::string cause = status.ToString();
    if (const std::size_t at = cause.find(scratch.native()); at != std::string::npos)
      cause.replace(at, scratch.native().size(), path_.native());
    throw Failure(Exit::unusable, "cannot read " + path_.string() + ": " + cause);
  };
  for (const auto& entry : std::filesystem::directory_iterator(path_)) {
    const std::filesystem::path name = entry.path().filename();
    if (name != "LOCK" && name != "LOG") std::filesystem::create_symlink(entry, scratch / name);
  }

  LinkKeepingEnv env;
  leveldb::Options options;
  options.env = &env;
  options.paranoid_checks = true;
  leveldb::DB* opened = nullptr;
  require_read(real_open()(options, scratch, &opened));
  const std::unique_ptr<leveldb::DB> db(opened);
  env.is_open = true;

  leveldb::ReadOptions reading;
  reading.verify_checksums = true;
  reading.fill_cache = false;
  const std::unique_ptr<leveldb::Iterator> rows(db->NewIterator(reading));
  for (rows->SeekToFirst(); rows->Valid(); rows->Next())
    visit({rows->key().data(), rows->key().size()}, {rows->value().data(), rows->value().size()});
  require_read(rows->status());
}

#else

void LevelDbDirectory::read(const std::filesystem::path& /*scratch*/,
                            const Visit& /*visit*/) const {
  throw Failure(Exit::unusable,
                "this command was built without LevelDB; install libleveldb-dev, and build it with "
                "-DMCKV_BUILD_LEVELDB=ON");
}

#endif

}  // namespace mckv::cli
