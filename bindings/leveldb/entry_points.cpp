// The three functions of LevelDB that this library replaces. Its C API calls them through the
// dynamic linker too, and batches, statuses and options remain LevelDB's own.
#include <leveldb/comparator.h>
#include <leveldb/db.h>
#include <leveldb/env.h>

#include <algorithm>
#include <exception>

#include "convert.h"
#include "database.h"
#include "folder.h"
#include "log.h"

namespace mckv::adapter {
namespace {

/// Runs `action` unless the options or the directory rule it out.
template <class Action>
leveldb::Status if_permitted(const leveldb::Options& options, const std::string& name,
                             const Action& action) try {
  // By LevelDB's rules, comparators with one name give one order.
  if (const std::string comparator = options.comparator->Name();
      comparator != leveldb::BytewiseComparator()->Name()) {
    return leveldb::Status::NotSupported("mckv orders keys as bytes, and refuses the comparator",
                                         comparator);
  }
  if (options.env != leveldb::Env::Default()) {
    return leveldb::Status::NotSupported("mckv maps its own files, and refuses a custom Env");
  }
  if (holds_leveldb(name)) {
    return leveldb::Status::InvalidArgument(
        name,
        "holds a LevelDB database, which mckv leaves as it is; copy it into a new directory with "
        "`mckv import-leveldb OLD_DIR NEW_DIR`");
  }
  return action();
} catch (const std::exception& error) {
  return leveldb::Status::IOError(name, error.what());
}

/// A buffer smaller than LevelDB's usual one asks for little memory, and a larger one for speed.
std::size_t root_bytes_for(std::size_t write_buffer_bytes) {
  const bool is_small = write_buffer_bytes < leveldb::Options().write_buffer_size;
  return std::max(write_buffer_bytes, is_small ? min_root_bytes : Options().root_bytes);
}

leveldb::Status open_database(const leveldb::Options& options, const std::string& name,
                              leveldb::DB*& opened) {
  const bool exists = holds_store(name);
  if (!exists && !options.create_if_missing)
    return leveldb::Status::InvalidArgument(name, "does not exist (create_if_missing is false)");
  if (exists && options.error_if_exists)
    return leveldb::Status::InvalidArgument(name, "exists (error_if_exists is true)");

  const Options ours{.create_if_missing = !exists,
                     .root_bytes = root_bytes_for(options.write_buffer_size)};
  Result<Db> db = Db::open(name, ours);
  if (!exists && db.status().code() == Code::invalid_argument &&
      std::filesystem::is_directory(name)) {
    if (const Status made = create_among_other_files(name); !made.ok()) return converted(made);
    db = Db::open(name, ours);
  }
  // Programs look for these words.
  if (db.status().code() == Code::busy)
    return leveldb::Status::IOError("lock " + name + "/LOCK", db.status().message());
  if (!db.ok()) return converted(db.status());
  opened = new Database(*std::move(db), Log(options.info_log, name));
  return {};
}

leveldb::Status repair_database(const leveldb::Options& options, const std::string& name) {
  if (!holds_store(name)) return leveldb::Status::IOError(name, "repair found no files");
  const auto recovered = recover(name);
  if (!recovered.ok() || recovered->found.ok()) return converted(recovered.status());
  for (const Fault& fault : recovered->found.faults)
    Log(options.info_log, name).say("mckv found in " + fault.file + ": " + fault.what);
  return converted(replace_with_salvage(name));
}

}  // namespace
}  // namespace mckv::adapter

namespace leveldb {

Status DB::Open(const Options& options, const std::string& name, DB** dbptr) {
  *dbptr = nullptr;
  return mckv::adapter::if_permitted(
      options, name, [&] { return mckv::adapter::open_database(options, name, *dbptr); });
}

Status DestroyDB(const std::string& name, const Options& options) {
  // Removing files takes no order.
  Options any_order = options;
  any_order.comparator = BytewiseComparator();
  return mckv::adapter::if_permitted(any_order, name, [&] {
    return mckv::adapter::holds_store(name) ? mckv::adapter::converted(mckv::Db::destroy(name))
                                            : Status();
  });
}

Status RepairDB(const std::string& dbname, const Options& options) {
  return mckv::adapter::if_permitted(
      options, dbname, [&] { return mckv::adapter::repair_database(options, dbname); });
}

}  // namespace leveldb
