#include "replica/home.h"

#include <array>
#include <random>

#include "replica/failure.h"
#include "replica/release_1_1.h"

namespace mckv::replica {
namespace {

namespace fs = std::filesystem;

constexpr const char* store_folder = "store";
constexpr const char* log_folder = "log";
constexpr const char* old_log_folder = "raft";
/// It is there while `found` is making the directory.
constexpr const char* founding_marker = "founding";

bool is_member(const fs::path& directory) {
  std::error_code absent;
  return std::ranges::any_of(
      std::array{store_folder, log_folder, old_log_folder},
      [&](const char* name) { return fs::exists(directory / name, absent); });
}

void require_named(const fs::path& directory) {
  if (directory.empty()) fail(Code::invalid_argument, "the directory's name is empty");
}

void require_founded(const fs::path& directory) {
  if (std::error_code absent; fs::exists(directory / founding_marker, absent))
    fail(Code::invalid_argument,
         "Replica::found has not finished making " + directory.string() + "; call it again");
}

Db open_store(const fs::path& directory, const Options& options) {
  if (options.read_only)
    fail(Code::invalid_argument, "a member cannot be read-only; Db::follow can read its store");
  require_named(directory);
  require_founded(directory);
  std::error_code absent;
  if (!is_member(directory) && fs::is_directory(directory, absent) &&
      Db::open(directory, {.read_only = true}).status().code() != Code::not_found)
    fail(Code::invalid_argument, directory.string() + " holds something other than a replica");
  if (options.create_if_missing) fs::create_directories(directory);
  return take(Db::open(directory / store_folder, options));
}

void upgrade(const fs::path& directory, Folder& folder, StateMachine& machine) {
  if (!fs::exists(directory / old_log_folder)) return;
  if (!Storage::exists(folder)) {
    Folder old(directory / old_log_folder);
    upgrade_from_1_1(old, folder, machine, random_stamp());
  }
  fs::remove_all(directory / old_log_folder);
}

/// Applies all of a copied member's log. Any entry may have been acknowledged.
void apply_whole_log(const fs::path& directory, Db& db) {
  Folder folder(directory / log_folder);
  StateMachine machine(db, folder, StateMachine::owner_of(db));
  upgrade(directory, folder, machine);
  const Limits limits;
  Storage storage(folder, machine, limits);
  Log& log = storage.log();
  if (log.base().index == 0 || machine.applied().index < log.base().index)
    fail(Code::invalid_argument, "the member had yet to be sent the group's data");
  Joiner joiner;
  for (Index index = machine.applied().index + 1; index <= log.last().index; ++index) {
    if (const std::optional<Entry> entry = joiner.add(log.read(index)))
      machine.apply(index, entry->time, entry->bytes);
  }
}

/// Leaves `directory` with nothing but the marker, and perhaps a file system's own litter.
void begin_founding(Folder& directory) {
  const bool is_repeat = directory.has(founding_marker);
  for (const std::string& name : directory.list()) {
    if (!is_repeat && name != "lost+found")
      fail(Code::invalid_argument, directory.locate("") + " is not empty");
  }
  directory.create(founding_marker)->sync();
  for (const char* name : {store_folder, log_folder, old_log_folder}) {
    fs::remove_all(directory.locate(name));
    directory.remove(name);  // This syncs the names, the marker's among them.
  }
}

}  // namespace

Home::Home(const fs::path& directory, Id id, const Options& options)
    : db(open_store(directory, options)),
      folder(fs::absolute(directory) / log_folder),
      machine(db, folder, id) {
  upgrade(directory, folder, machine);
}

void found(const fs::path& directory, const Member& self, const fs::path& source) {
  require_named(directory);
  require_named(source);
  require_founded(source);
  const bool from_member = is_member(source);
  const Db original =
      take(Db::open(from_member ? source / store_folder : source, {.read_only = true}));
  fs::create_directories(directory);
  Folder top(directory);
  begin_founding(top);
  require_ok(original.backup(directory / store_folder));
  Db db = take(Db::open(directory / store_folder));
  if (from_member) {
    for (const char* name : {log_folder, old_log_folder}) {
      if (fs::exists(source / name)) fs::copy(source / name, directory / name);
    }
    apply_whole_log(directory, db);
    fs::remove_all(directory / log_folder);
  }

  // Not the first index, as of which an empty store would be right.
  constexpr Index index = first_index + 1;
  StateMachine::hand_over(db, self.id, index);
  Folder folder(directory / log_folder);
  const Standing standing{random_stamp(), random_stamp(), 1};
  const Roster roster{random_stamp(), {{self.id, self.address, standing.directory, true}}};
  Storage::create(folder, standing, [&](Log& log) {
    log.reset({{index, standing.term}, index, roster});
  });
  StateMachine(db, folder, self.id).set_directory(standing.directory);
  require_ok(db.close());
  top.remove(founding_marker);
}

Stamp random_stamp() {
  std::random_device device;
  return std::uniform_int_distribution<Stamp>(founding_of_1_1 + 1)(device);
}

}  // namespace mckv::replica
