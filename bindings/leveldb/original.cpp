#include "original.h"

#include <dlfcn.h>
#include <leveldb/env.h>

#include <system_error>
#include <thread>

#include "failure.h"

namespace mckv::adapter {
namespace {

/// The function of LevelDB's that `ours` replaces.
template <class Function>
Function* leveldbs_own(Function* ours) {
  Dl_info symbol{};
  const bool is_named =
      ::dladdr(reinterpret_cast<void*>(ours), &symbol) != 0 && symbol.dli_sname != nullptr;
  void* const theirs = is_named ? ::dlsym(RTLD_NEXT, symbol.dli_sname) : nullptr;
  if (theirs == nullptr)
    throw Failure(Code::unsupported, "libleveldb.so is not loaded after libmckv-leveldb.so");
  return reinterpret_cast<Function*>(theirs);
}

/// Never writes through a link. It also fails LevelDB's compactions, which reads do not need.
class LinkSparingEnv final : public leveldb::EnvWrapper {
 public:
  LinkSparingEnv() : EnvWrapper(Env::Default()) {}

  leveldb::Status NewWritableFile(const std::string& name, leveldb::WritableFile** file) override {
    *file = nullptr;
    if (std::this_thread::get_id() != reader_)
      return leveldb::Status::IOError(name, "is not needed for a conversion");
    // What a crash left may have the name.
    if (leveldb::Status removed = RemoveFile(name); !removed.ok() && FileExists(name))
      return removed;
    return EnvWrapper::NewWritableFile(name, file);
  }

 private:
  std::thread::id reader_ = std::this_thread::get_id();
};

Code code_of(const leveldb::Status& failure) {
  if (failure.IsInvalidArgument()) return Code::invalid_argument;
  // That is how LevelDB reports a read past the end of a table that was cut short.
  const bool is_truncated = failure.ToString().ends_with(std::generic_category().message(EINVAL));
  return failure.IsIOError() && !is_truncated ? Code::io_error : Code::corruption;
}

}  // namespace

Original::Original(const Workshop& workshop, Damage damage)
    : directory_(workshop.directory()), env_(std::make_unique<LinkSparingEnv>()) {
  Contents found(directory_);
  if (found.current == Contents::Current::of_leveldb) {
    found.leveldb_files.emplace_back(current_name);
  } else if (damage == Damage::refused) {
    throw Failure(Code::corruption, "its file CURRENT is missing");
  }
  links_ = workshop.links_to(found.leveldb_files);

  if (damage == Damage::repaired) {
    // LevelDB's repair trusts a damaged log, but an open drops the bad records and uses up the log.
    if (const leveldb::Status opened = open(false); opened.IsIOError()) require_ok(opened);
    db_.reset();
    leveldb::Options options;
    options.env = env_.get();
    options.paranoid_checks = true;  // Or it would keep the blocks that fail their checksums.
    require_ok(leveldbs_own(&leveldb::RepairDB)(links_, options));
  }
  require_ok(open(true));
}

leveldb::Status Original::open(bool is_paranoid) {
  leveldb::Options options;
  options.env = env_.get();
  options.paranoid_checks = is_paranoid;
  leveldb::DB* db = nullptr;
  leveldb::Status status = leveldbs_own(&leveldb::DB::Open)(options, links_, &db);
  db_.reset(db);
  return status;
}

std::unique_ptr<leveldb::Iterator> Original::rows() const {
  leveldb::ReadOptions once;
  once.fill_cache = false;
  once.verify_checksums = true;
  std::unique_ptr<leveldb::Iterator> rows(db_->NewIterator(once));
  rows->SeekToFirst();
  return rows;
}

bool Original::has_row(const leveldb::Iterator& rows) const {
  require_ok(rows.status());
  return rows.Valid();
}

void Original::require_ok(const leveldb::Status& status) const {
  if (status.ok()) return;
  std::string cause = status.ToString();
  cause.erase(0, cause.find(": ") + 2);
  // The links will be gone by the time that anyone reads this.
  if (const std::size_t at = cause.find(links_.native()); at != std::string::npos)
    cause.replace(at, links_.native().size(), directory_.native());
  throw Failure(code_of(status), cause);
}

}  // namespace mckv::adapter
