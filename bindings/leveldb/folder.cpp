#include "folder.h"

#include <fcntl.h>

#include <algorithm>

namespace mckv::adapter {
namespace {

/// How many digits lie between `before` and `after`; 0 if the name has another form.
std::size_t digits_in(std::string_view name, std::string_view before, std::string_view after) {
  if (!name.starts_with(before)) return 0;
  name.remove_prefix(before.size());
  const std::size_t digits = std::min(name.find_first_not_of("0123456789"), name.size());
  return name.substr(digits) == after ? digits : 0;
}

bool is_table(std::string_view name) {
  return digits_in(name, "", ".ldb") != 0 || digits_in(name, "", ".sst") != 0;
}

bool is_leveldb_file(std::string_view name) {
  return is_table(name) || digits_in(name, "", ".log") != 0 || digits_in(name, "", ".dbtmp") != 0 ||
         digits_in(name, "MANIFEST-", "") != 0 || name == rejected_current_name;
}

/// A manifest alone has no records: a crash leaves one as LevelDB creates a database.
bool has_records(std::string_view name) {
  return is_table(name) || (name.ends_with(".log") && !is_dated_log(name));
}

Contents::Current read_current(const fs::path& directory) {
  const std::string_view start = signpost.substr(0, signpost.find(' '));
  const bool is_ours = OpenFile(directory / current_name, O_RDONLY).read(start.size()) == start;
  return is_ours ? Contents::Current::is_signpost : Contents::Current::of_leveldb;
}

}  // namespace

bool is_dated_log(std::string_view name) {
  // LevelDB pads its numbers to six digits. A date has eight.
  const std::size_t digits = digits_in(name, "", ".log");
  return digits != 0 && digits != 6 && digits != 7;
}

Contents::Contents(const fs::path& directory) {
  for (const std::string& name : names_in(directory)) {
    if (digits_in(name, "pool-", ".mckv") != 0) pools.push_back(name);
    if (is_leveldb_file(name)) leveldb_files.push_back(name);
    if (name == current_name) current = read_current(directory);
    has_workshop |= name == workshop_name;
  }
  has_leveldb = current == Current::of_leveldb ||
                (current == Current::absent && std::ranges::any_of(leveldb_files, has_records));
}

LevelDbLock::LevelDbLock(const fs::path& directory)
    : OpenFile(directory / "LOCK", O_RDWR | O_CREAT) {
  lock_bytes(0, 0);
}

PoolLock::PoolLock(const fs::path& directory, Against whom) {
  if (!fs::is_regular_file(directory / first_pool_name)) return;
  pool_.emplace(directory / first_pool_name, O_RDWR).lock_bytes(static_cast<off_t>(whom), 1);
}

}  // namespace mckv::adapter
