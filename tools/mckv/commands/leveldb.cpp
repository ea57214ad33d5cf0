// import-leveldb and export-leveldb.
#include <fmt/core.h>

#include "base/console.h"
#include "base/interrupt.h"
#include "base/progress_bar.h"
#include "base/staging.h"
#include "base/units.h"
#include "commands/open.h"
#include "formats/leveldb_directory.h"

namespace mckv::cli {
namespace {

constexpr std::string_view first_pool_file = "pool-0000.mckv";
constexpr std::string_view leveldb_root_file = "CURRENT";

// Gives the number of records.
std::uint64_t copy_into(Db& db, const LevelDbDirectory& old, const std::filesystem::path& scratch) {
  constexpr std::size_t batch_bytes = std::size_t{256} << 10;
  ProgressBar bar("Copying");
  std::uint64_t records = 0;
  std::uint64_t copied_bytes = 0;
  Batch batch;
  const auto write_batch = [&] {
    stop_if_interrupted();
    require(db.write(batch));
    bar.update(copied_bytes += batch.size_bytes(), 0);
    batch.clear();
  };
  old.read(scratch, [&](std::string_view key, std::string_view value) {
    ++records;
    batch.put(key, value);
    if (batch.size_bytes() >= batch_bytes || !batch.status().ok()) write_batch();
  });
  write_batch();
  require(db.flush());
  require(db.close());
  return records;
}

void tell_copied(std::uint64_t records, const Arguments& arguments) {
  tell(fmt::format("Copied {} from {} to {}.", counted(records, "record"), arguments.directory,
                   arguments.new_directory));
}

}  // namespace

Exit run_import_leveldb(const Arguments& arguments) {
  const LevelDbDirectory old(arguments.directory);
  defer_interrupts();
  Staging staging({"import", first_pool_file}, arguments.new_directory, arguments.directory);
  Db db = require(Db::open(staging.files(), arguments.store));
  const std::uint64_t records = copy_into(db, old, staging.scratch());
  staging.publish(leveldb_root_file);
  if (std::filesystem::exists(std::filesystem::path(arguments.directory) / first_pool_file)) {
    tell(
        fmt::format("mckv: note: {} also holds an mckv store, whose records were not copied; "
                    "`mckv dump` prints them",
                    arguments.directory));
  }
  tell_copied(records, arguments);
  return Exit::done;
}

Exit run_export_leveldb(const Arguments& arguments) {
  const Db db = open_store(arguments, Access::read);
  const Keyspace keyspace = chosen_keyspace(db, arguments);
  const Snapshot instant = db.snapshot();
  // After the snapshot, so that none that it holds is overlooked for being too new.
  if (const std::size_t others = arguments.keyspace ? 0 : require(db.keyspaces()).size();
      others > 0) {
    throw Failure(Exit::bad_input,
                  fmt::format("LevelDB cannot hold keyspaces, and this store has {} besides the "
                              "default one\nExport each to its own directory with --keyspace NAME; "
                              "the default one is --keyspace ''.",
                              grouped(others)));
  }
  defer_interrupts();
  Staging staging({"export", leveldb_root_file, /*has_stand_in=*/true, {"LOCK", "LOG", "LOG.old"}},
                  arguments.new_directory, arguments.directory);
  std::uint64_t records = 0;
  std::uint64_t expiring = 0;
  const char* label = "Copying";
  write_leveldb(staging.files(), [&](const Sink& sink) {
    ProgressBar bar(std::exchange(label, "Verifying"));
    std::uint64_t done_bytes = 0;
    records = expiring = 0;
    Cursor at = instant.in(keyspace).cursor();
    for (at.seek_first(); at.valid(); at.next(), ++records) {
      stop_if_interrupted();
      sink.take({at.key(), at.value()});
      if (require(at.expiry())) ++expiring;
      bar.update(done_bytes += at.key().size() + at.value().size(), 0);
    }
    require(at.status());
  });
  staging.publish(first_pool_file);
  if (expiring > 0) {
    tell(fmt::format("mckv: note: LevelDB cannot hold an expiry, so {} will never expire there",
                     counted(expiring, "record")));
  }
  tell_copied(records, arguments);
  return Exit::done;
}

}  // namespace mckv::cli
