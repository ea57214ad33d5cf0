#include "conversion.h"

#include <mckv/db.h>

#include "failure.h"
#include "log.h"
#include "vocabulary.h"

namespace mckv::adapter {
namespace {

void copy_records(const Original& original, const fs::path& store) {
  constexpr std::size_t full_batch_bytes = std::size_t{256} << 10;
  Db db = require(Db::open(store));
  Batch batch;
  for (const auto rows = original.rows(); original.has_row(*rows); rows->Next()) {
    batch.put(view_of(rows->key()), view_of(rows->value()));
    if (batch.status().ok() && batch.size_bytes() < full_batch_bytes) continue;
    require(db.write(batch));
    batch.clear();
  }
  require(db.write(batch));
  require(db.flush());
  require(db.close());
}

/// Reads both from their files again, and counts the records.
std::uint64_t verify_copy(const Original& original, const fs::path& store) {
  const Db db = require(Db::open(store, {.read_only = true}));
  Cursor copy = db.cursor();
  copy.seek_first();
  std::uint64_t records = 0;
  const auto rows = original.rows();
  for (; original.has_row(*rows) && copy.valid(); rows->Next(), copy.next(), ++records) {
    if (copy.key() != view_of(rows->key()) || copy.value() != view_of(rows->value())) break;
  }
  if (!copy.status().ok())
    throw Failure(Code::io_error, "its copy cannot be read: " + copy.status().message());
  if (rows->Valid() || copy.valid())
    throw Failure(Code::io_error, "its copy differs at record " + std::to_string(records + 1));
  return records;
}

std::uint64_t make_copy(const Workshop& workshop, Original::Damage damage) {
  const Original original(workshop, damage);
  const fs::path store = workshop.new_store();
  copy_records(original, store);
  return verify_copy(original, store);
}

/// A repair may bring back what was deleted, so it is only for a database that needs one.
std::uint64_t make_copy_or_repair(const Workshop& workshop, Original::Damage damage,
                                  const Log& log) {
  try {
    return make_copy(workshop, Original::Damage::refused);
  } catch (const Failure& failure) {
    if (failure.code != Code::corruption || damage == Original::Damage::refused) throw;
    log.say(std::string("mckv is repairing it, and records may be lost: ") + failure.what());
  }
  return make_copy(workshop, Original::Damage::repaired);
}

void convert(const Workshop& workshop, Original::Damage damage, leveldb::Logger* logger) {
  const std::string name = workshop.directory();
  // Until the commit no file changes, not even `LOG`.
  const Log early(logger);
  early.say("mckv is converting the LevelDB database in " + name);
  std::uint64_t records = 0;
  try {
    records = make_copy_or_repair(workshop, damage, early);
  } catch (const Failure& failure) {
    const bool can_repair = failure.code == Code::corruption && damage == Original::Damage::refused;
    throw Failure(failure.code,
                  "cannot convert the LevelDB database in " + name + ": " + failure.what() +
                      ". It is unchanged" +
                      (can_repair ? "; RepairDB, with libmckv-leveldb.so, converts what can be read"
                                  : ", for LevelDB to use as before"));
  }
  const fs::path kept = workshop.replace_leveldb();
  Log(logger, name)
      .say("mckv converted and verified " + std::to_string(records) + " records. " + kept.string() +
           " has LevelDB's files, and may be deleted");
}

bool may_have_records(const Workshop& workshop) {
  try {
    const Original original(workshop, Original::Damage::refused);
    return original.has_row(*original.rows());
  } catch (const Failure& failure) {
    if (failure.code == Code::io_error) throw;
    return true;
  }
}

std::string shell_word(const fs::path& path) {
  std::string word = "'";
  for (const char byte : path.native()) word += byte == '\'' ? "'\\''" : std::string(1, byte);
  return word + "'";
}

[[noreturn]] void ask_to_choose(const fs::path& directory) {
  const std::string enter = "`cd " + shell_word(fs::absolute(directory)) + " && ";
  throw Failure(Code::invalid_argument,
                directory.string() +
                    " holds both an mckv store and a LevelDB database, and each may have writes "
                    "that the other lacks. Choose one and start again; the other is kept in a "
                    "folder there. For the store: " +
                    enter + "mv CURRENT " + rejected_current_name + "`. For the database: " +
                    enter + "mv pool-*.mckv \"$(mktemp -d store.XXXXXX)\"`");
}

}  // namespace

void provide_store(const fs::path& directory, Original::Damage damage, leveldb::Logger* logger) {
  const Workshop workshop(directory);
  if (const Contents found(directory); !found.has_leveldb) {
    if (found.has_store()) return;  // Someone else was first.
    require(require(Db::open(workshop.new_store())).close());
    return workshop.install();
  }
  const LevelDbLock lock(directory);
  const Contents found(directory);
  if (!found.has_store()) return convert(workshop, damage, logger);
  if (found.current == Contents::Current::of_leveldb && may_have_records(workshop))
    ask_to_choose(directory);
  const fs::path kept = workshop.replace_leveldb();
  Log(logger, directory)
      .say("mckv moved LevelDB's files from beside the store to " + kept.string());
}

}  // namespace mckv::adapter
