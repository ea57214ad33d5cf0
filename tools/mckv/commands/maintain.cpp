// check, recover, compact, compress and destroy.
#include <fmt/core.h>

#include "base/console.h"
#include "base/progress_bar.h"
#include "base/units.h"
#include "commands/open.h"
#include "views/names.h"
#include "views/reports.h"

namespace mckv::cli {
namespace {

bool holds_something_else(const std::string& directory) {
  const Status status = std::filesystem::is_regular_file(directory)
                            ? check(directory).status()
                            : Db::open(directory, {.read_only = true}).status();
  return status.code() == Code::invalid_argument;
}

void advise_salvage() {
  flush_output();
  tell("`mckv recover DIR --into NEW_DIR` salvages what can be read.");
}

}  // namespace

Exit run_check(const Arguments& arguments) {
  auto result = with_progress("Checking", [&](const Progress& progress) {
    return check_keyspaces(arguments.directory, progress);
  });
  const auto [report, keyspaces] = require(std::move(result), Exit::unusable);
  print(arguments.json ? to_json(report, keyspaces) : to_text(report, keyspaces));
  if (report.ok()) return Exit::done;
  advise_salvage();
  return Exit::absent_or_damaged;
}

Exit run_recover(const Arguments& arguments) {
  const std::string& into = arguments.new_directory;
  auto result = with_progress("Recovering", [&](const Progress& progress) {
    return with_patience(arguments,
                         [&] { return recover_keyspaces(arguments.directory, into, progress); });
  });
  // Either directory can be the invalid argument, and only a wrong NEW_DIR is bad usage.
  const bool into_is_wrong = result.status().code() == Code::invalid_argument && !into.empty() &&
                             !holds_something_else(arguments.directory);
  const auto [report, keyspaces] =
      require(std::move(result), into_is_wrong ? Exit::bad_input : Exit::unusable);
  print(arguments.json ? to_json(report, keyspaces, into)
                       : to_text(report, keyspaces, into,
                                 std::filesystem::is_regular_file(arguments.directory)));
  if (report.found.ok()) return Exit::done;
  if (into.empty()) advise_salvage();
  return Exit::absent_or_damaged;
}

Exit run_compact(const Arguments& arguments) {
  Db db = open_store(arguments, Access::write);
  const Stats before = db.stats();
  require(with_progress("Compacting", [&](const Progress& progress) {
    if (!arguments.keyspace && !arguments.has_range()) return db.compact(progress);
    return chosen_keyspace(db, arguments).compact_range(arguments.range(), progress);
  }));
  const Stats after = db.stats();
  require(db.close());
  tell(fmt::format("Compacted {}: {} in use (was {}), {} in files (was {}).", arguments.directory,
                   human_bytes(after.used_bytes), human_bytes(before.used_bytes),
                   human_bytes(after.file_bytes), human_bytes(before.file_bytes)));
  return Exit::done;
}

Exit run_compress(const Arguments& arguments) {
  Db db = open_store(arguments, Access::write);
  const Keyspace keyspace = chosen_keyspace(db, arguments);
  const Footprint before = require(keyspace.footprint());
  require(keyspace.set_compression(arguments.compression));
  require(with_progress(
      "Rewriting", [&](const Progress& progress) { return keyspace.compact_range({}, progress); }));
  const Footprint after = require(keyspace.footprint());
  require(db.close());
  tell(fmt::format("Set the compression to {}: the keyspace takes {} (was {}).",
                   name_in(compression_names, arguments.compression),
                   human_bytes(after.stored_bytes), human_bytes(before.stored_bytes)));
  return Exit::done;
}

Exit run_destroy(const Arguments& arguments) {
  require(with_patience(arguments, [&] { return Db::destroy(arguments.directory); }),
          Exit::unusable);
  std::error_code unknown;
  const bool kept = std::filesystem::is_directory(arguments.directory, unknown) &&
                    !std::filesystem::is_empty(arguments.directory, unknown);
  tell(fmt::format("Destroyed the store in {}{}.", arguments.directory,
                   kept ? ", and left the other files there" : ""));
  return Exit::done;
}

}  // namespace mckv::cli
