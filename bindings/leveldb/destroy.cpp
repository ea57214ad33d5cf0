#include "destroy.h"

#include <unistd.h>

#include "workshop.h"

namespace mckv::adapter {
namespace {

void remove_files(const fs::path& directory, const std::vector<std::string>& names) {
  for (const std::string& name : names) fs::remove(directory / name);
}

/// Neither kind opens without its first file, which must be gone for good before any other is.
void remove_data(const fs::path& directory) {
  Contents found(directory);
  if (!found.has_leveldb) std::erase_if(found.leveldb_files, is_dated_log);
  if (found.current == Contents::Current::of_leveldb) fs::remove(directory / current_name);
  fs::remove(directory / first_pool_name);
  make_durable(directory);
  remove_files(directory, found.pools);
  remove_files(directory, found.leveldb_files);
  // The pools of an interrupted backup must be gone for good before its mark is.
  make_durable(directory);
  remove_files(directory, {"pool.unfinished", "INCOMPLETE", "LOG", "LOG.old", "LOCK"});
}

void remove_originals(const fs::path& directory) {
  for (const std::string& name : names_in(directory)) {
    const fs::path folder = directory / name;
    if (folder.stem() != original_name || !fs::is_directory(fs::symlink_status(folder))) continue;
    remove_data(folder);
    ::rmdir(folder.c_str());
  }
}

}  // namespace

void destroy_database(const fs::path& directory) {
  // LevelDB's header promises success if the files cannot be listed.
  std::error_code unlisted;
  if (fs::directory_iterator(directory, unlisted); unlisted) return;

  const Workshop workshop(directory);
  const Contents found(directory);
  std::optional<LevelDbLock> leveldb;
  if (found.has_leveldb) leveldb.emplace(directory);
  const PoolLock followers(directory, PoolLock::Against::followers);
  const PoolLock other_hosts(directory, PoolLock::Against::other_hosts);

  const bool is_converted = found.current == Contents::Current::is_signpost;
  if (is_converted) remove_originals(directory);
  remove_data(directory);
  if (is_converted) fs::remove(directory / current_name);
  // It stays if it holds anything else, is a mount point, or has a parent that is not ours.
  ::rmdir(directory.c_str());
}

}  // namespace mckv::adapter
