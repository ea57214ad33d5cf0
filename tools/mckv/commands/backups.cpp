// backup, restore and backups.
#include <fcntl.h>
#include <fmt/core.h>
#include <unistd.h>

#include <system_error>

#include "base/console.h"
#include "base/progress_bar.h"
#include "base/times.h"
#include "base/units.h"
#include "commands/open.h"
#include "option_values.h"

namespace mckv::cli {
namespace {

/// As `require`, but damage is the backup's, which `mckv check` knows nothing of.
void require_of_backups(const Status& status) {
  if (status.code() == Code::corruption) throw Failure(Exit::absent_or_damaged, status.message());
  require(status);
}

template <class T>
T require_of_backups(Result<T> result) {
  require_of_backups(result.status());
  return *std::move(result);
}

const std::string& operand_of(const Arguments& arguments, const char* name) {
  if (arguments.operand.value_or("").empty())
    throw Misuse(fmt::format("`backups {}` needs {}", arguments.action, name));
  return *arguments.operand;
}

void add_backup(const Arguments& arguments) {
  Arguments with_store = arguments;
  with_store.directory = operand_of(arguments, "DIR");
  const Db db = open_store(with_store, Access::read);
  Backups backups = require_of_backups(Backups::open(arguments.repository));
  const bool is_first = require_of_backups(backups.list()).empty();
  const BackupInfo info = require(with_progress(
      "Backing up", [&](const Progress& progress) { return backups.add(db, progress); }));
  const char* how = info.is_full
                        ? (is_first ? " It is a full backup."
                                    : " It is a full backup, because the one before it is damaged.")
                    : info.read_all ? " The whole store was compared with the last backup."
                                    : "";
  tell(fmt::format("Added backup {}: {}, in {}.{}", info.id, counted(info.keys, "key"),
                   human_bytes(info.added_bytes), how));
}

void list_backups(const Backups& backups) {
  for (const BackupInfo& info : require_of_backups(backups.list())) {
    print(fmt::format("{}\t{}\t{}\t{}\t{}\n", info.id, format_time(info.taken), info.keys,
                      info.added_bytes, info.is_full ? "full" : "changes"));
  }
}

void restore_from(const Backups& backups, const Arguments& arguments) {
  const std::string& directory = operand_of(arguments, "NEW_DIR");
  std::optional<BackupInfo> chosen;
  for (const BackupInfo& info : require_of_backups(backups.list())) {
    if (arguments.id != 0 ? info.id == arguments.id
                          : info.taken < arguments.before.value_or(Time::max()))
      chosen = info;
  }
  if (!chosen)
    throw Failure(Exit::absent_or_damaged, "there is no such backup in " + arguments.repository);
  require_of_backups(with_progress("Restoring", [&](const Progress& progress) {
    return backups.restore(chosen->id, directory, progress);
  }));
  tell(fmt::format("Restored backup {}, of {}, to {}.", chosen->id, format_time(chosen->taken),
                   directory));
}

void keep_backups(Backups& backups, const Arguments& arguments) {
  std::uint64_t count = 0;
  number_into(count, 1)(operand_of(arguments, "COUNT"));
  const std::size_t before = require_of_backups(backups.list()).size();
  require_of_backups(backups.keep_last(count));
  const std::size_t kept = std::min<std::size_t>(before, count);
  tell(fmt::format("Kept {}, and removed {}.", counted(kept, "backup"), before - kept));
}

}  // namespace

Exit run_backups(const Arguments& arguments) {
  const std::string& action = arguments.action;
  if ((arguments.id != 0 || arguments.before) && action != "restore")
    throw Misuse("--id and --before are for `backups restore`");
  if (arguments.id != 0 && arguments.before) throw Misuse("give --id or --before, not both");
  if (arguments.operand && (action == "list" || action == "verify"))
    throw Misuse(fmt::format("`backups {}` takes only REPO", action));
  if (action == "add") return add_backup(arguments), Exit::done;
  Backups backups = require_of_backups(Backups::find(arguments.repository));
  if (action == "list") list_backups(backups);
  if (action == "restore") restore_from(backups, arguments);
  if (action == "keep") keep_backups(backups, arguments);
  if (action == "verify") {
    require_of_backups(with_progress(
        "Verifying", [&](const Progress& progress) { return backups.verify(progress); }));
    tell(fmt::format("Found no damage in {}.",
                     counted(require_of_backups(backups.list()).size(), "backup")));
  }
  return Exit::done;
}

Exit run_backup(const Arguments& arguments) {
  const bool is_stream = arguments.new_directory == "-";
  if (is_stream && output_is_terminal())
    throw Misuse("a backup is not written to a terminal; send it to a file or a pipe");
  const Db db = open_store(arguments, Access::read);
  require(with_progress("Copying", [&](const Progress& progress) {
    return is_stream ? write_backup(db, STDOUT_FILENO, progress)
                     : db.backup(arguments.new_directory, progress);
  }));
  if (!is_stream)
    tell(fmt::format("Copied {} to {}.", arguments.directory, arguments.new_directory));
  return Exit::done;
}

Exit run_restore(const Arguments& arguments) {
  const int descriptor =
      arguments.file == "-" ? STDIN_FILENO : ::open(arguments.file.c_str(), O_RDONLY | O_CLOEXEC);
  if (descriptor < 0)
    throw Failure(Exit::bad_input, fmt::format("cannot read {}: {}", arguments.file,
                                               std::generic_category().message(errno)));
  require_of_backups(restore_backup(descriptor, arguments.new_directory));
  tell(fmt::format("Restored the store to {}.", arguments.new_directory));
  return Exit::done;
}

}  // namespace mckv::cli
