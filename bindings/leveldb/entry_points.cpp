// The three functions of LevelDB that this library replaces. Its C API calls them through the
// dynamic linker too, and batches, statuses and options remain LevelDB's own.
#include <leveldb/comparator.h>
#include <leveldb/db.h>
#include <leveldb/env.h>

#include <algorithm>
#include <exception>

#include "conversion.h"
#include "database.h"
#include "destroy.h"
#include "failure.h"
#include "repair.h"
#include "vocabulary.h"
#include "workshop.h"

namespace mckv::adapter {
namespace {

/// Runs `action` unless the options rule it out, and returns what it throws.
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
  // The system would cut it short, and so name another directory.
  if (name.find('\0') != std::string::npos)
    return leveldb::Status::InvalidArgument("the database's name holds a NUL");
  return action();
} catch (const Failure& failure) {
  // Programs look for these words.
  if (failure.code == Code::busy)
    return leveldb::Status::IOError("lock " + name + "/LOCK", failure.what());
  return converted(Status(failure.code, failure.what()));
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
  const Contents found = settled_contents(name);
  const bool exists = found.has_store() || found.has_leveldb;
  if (!exists && !options.create_if_missing)
    return leveldb::Status::InvalidArgument(name, "does not exist (create_if_missing is false)");
  if (exists && options.error_if_exists)
    return leveldb::Status::InvalidArgument(name, "exists (error_if_exists is true)");

  const Options ours{.create_if_missing = !exists,
                     .root_bytes = root_bytes_for(options.write_buffer_size)};
  if (found.has_leveldb) provide_store(name, Original::Damage::refused, options.info_log);
  Result<Db> db = Db::open(name, ours);
  // The library makes no store among a program's own files.
  if (!exists && db.status().code() == Code::invalid_argument && fs::is_directory(name)) {
    provide_store(name, Original::Damage::refused, options.info_log);
    db = Db::open(name, ours);
  }
  Db store = require(std::move(db));
  Log log(options.info_log, name);
  const bool compresses = options.compression != leveldb::kNoCompression;
  // A full store cannot take the setting, and must open all the same.
  if (const Status set = store.set_compression(compresses ? Compression::zstd : Compression::none);
      !set.ok())
    log.say("mckv failed to set the compression: " + set.message());
  opened = new Database(std::move(store), std::move(log));
  return {};
}

leveldb::Status repair_database(const leveldb::Options& options, const std::string& name) {
  const Contents found = settled_contents(name);
  if (!found.has_store() && !found.has_leveldb)
    return leveldb::Status::IOError(name, "repair found no files");
  if (found.has_leveldb) provide_store(name, Original::Damage::repaired, options.info_log);
  if (found.has_store()) repair_store(name, Log(options.info_log, name));
  return {};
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
    mckv::adapter::destroy_database(name);
    return Status();
  });
}

Status RepairDB(const std::string& dbname, const Options& options) {
  return mckv::adapter::if_permitted(
      options, dbname, [&] { return mckv::adapter::repair_database(options, dbname); });
}

}  // namespace leveldb
