#include "formats/leveldb_directory.h"

#include <dlfcn.h>
#include <fcntl.h>

#include <atomic>

#include "base/failure.h"

#ifdef MCKV_WITH_LEVELDB
#include <leveldb/comparator.h>
#include <leveldb/db.h>
#include <leveldb/env.h>
#include <leveldb/write_batch.h>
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

leveldb::Status open_leveldb(leveldb::Options options, const std::filesystem::path& folder,
                             std::unique_ptr<leveldb::DB>& db) {
  options.paranoid_checks = true;
  leveldb::DB* opened = nullptr;
  leveldb::Status status = real_open()(options, folder, &opened);
  db.reset(opened);
  return status;
}

std::unique_ptr<leveldb::Iterator> first_row_of(leveldb::DB& db) {
  leveldb::ReadOptions reading;
  reading.verify_checksums = true;
  reading.fill_cache = false;
  std::unique_ptr<leveldb::Iterator> rows(db.NewIterator(reading));
  rows->SeekToFirst();
  return rows;
}

leveldb::Slice slice_of(std::string_view bytes) { return {bytes.data(), bytes.size()}; }

void require_written(const leveldb::Status& status) {
  if (!status.ok()) throw Failure(Exit::unusable, "cannot write the copy: " + status.ToString());
}

void fill_leveldb(const std::filesystem::path& folder, const Records& records) {
  constexpr std::size_t batch_bytes = std::size_t{256} << 10;
  leveldb::Options options;
  options.create_if_missing = true;
  std::unique_ptr<leveldb::DB> db;
  require_written(open_leveldb(options, folder, db));
  leveldb::WriteBatch batch;
  const auto write_batch = [&] {
    require_written(db->Write({}, &batch));
    batch.Clear();
  };
  records({[&](const Record& record) {
    batch.Put(slice_of(record.key), slice_of(record.value));
    if (batch.ApproximateSize() >= batch_bytes) write_batch();
  }});
  write_batch();
}

}  // namespace

// LevelDB does not report every failure of its background work or of its close, so only a second
// open shows that the files are whole.
void write_leveldb(const std::filesystem::path& folder, const Records& records) {
  fill_leveldb(folder, records);
  std::unique_ptr<leveldb::DB> db;
  require_written(open_leveldb({}, folder, db));
  const auto rows = first_row_of(*db);
  const auto require_same = [&rows](bool same) {
    require_written(rows->status());
    if (!same) throw Failure(Exit::unusable, "the copy does not read back as it was written");
  };
  records({[&](const Record& record) {
    require_same(rows->Valid() && rows->key() == slice_of(record.key) &&
                 rows->value() == slice_of(record.value));
    rows->Next();
  }});
  require_same(!rows->Valid());
}

// LevelDB has no read-only open: it rewrites its log and its manifest each time. So it is given a
// folder of symbolic links to the files, and makes its changes there.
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
  std::unique_ptr<leveldb::DB> db;
  require_read(open_leveldb(options, scratch, db));
  env.is_open = true;

  const auto rows = first_row_of(*db);
  for (; rows->Valid(); rows->Next())
    visit({rows->key().data(), rows->key().size()}, {rows->value().data(), rows->value().size()});
  require_read(rows->status());
}

#else

namespace {

[[noreturn]] void fail_without_leveldb() {
  throw Failure(Exit::unusable,
                "this command was built without LevelDB; install libleveldb-dev, and build it with "
                "-DMCKV_BUILD_LEVELDB=ON");
}

}  // namespace

void LevelDbDirectory::read(const std::filesystem::path& /*scratch*/,
                            const Visit& /*visit*/) const {
  fail_without_leveldb();
}

void write_leveldb(const std::filesystem::path& /*folder*/, const Records& /*records*/) {
  fail_without_leveldb();
}

#endif

}  // namespace mckv::cli
