// What a database's directory holds, and the locks that keep others out of it. Failures are thrown.
#pragma once

#include <optional>

#include "files.h"

namespace mckv::adapter {

inline constexpr const char* current_name = "CURRENT";
/// A user renames `CURRENT` to this to choose the store, in a directory that holds both kinds.
inline constexpr const char* rejected_current_name = "CURRENT.rejected";
inline constexpr const char* first_pool_name = "pool-0000.mckv";
inline constexpr const char* workshop_name = "mckv-work";
/// Folders for LevelDB's files and for damaged pools. Later ones end in ".2", ".3" and so on.
inline constexpr const char* original_name = "leveldb-original";
inline constexpr const char* lost_name = "lost";

/// The *signpost* is what `CURRENT` holds once a store has taken a database's place. LevelDB reads
/// it as the path of its manifest, fails, and quotes it. The path leads through a file, which is an
/// `IOError`: a missing manifest would be a `Corruption`, on which programs repair or destroy.
inline constexpr std::string_view signpost =
    "CURRENT/ says that this is now an mckv store: run the program with libmckv-leveldb.so, or "
    "make a LevelDB database of it with `mckv export-leveldb`\n";

struct Contents {
  enum class Current { absent, of_leveldb, is_signpost };

  explicit Contents(const fs::path& directory);

  [[nodiscard]] bool has_store() const { return !pools.empty(); }

  std::vector<std::string> pools;  ///< In order.
  /// All that LevelDB would take for its data, except `CURRENT`.
  std::vector<std::string> leveldb_files;
  Current current = Current::absent;
  /// A database of LevelDB's, or what is left of one. Never beside the signpost.
  bool has_leveldb = false;
  bool has_workshop = false;
};

/// Whether LevelDB would take the file for a log, though it is named like a program's own.
bool is_dated_log(std::string_view name);

/// Keeps LevelDB's programs out of a directory.
class LevelDbLock : OpenFile {
 public:
  explicit LevelDbLock(const fs::path& directory);
};

/// Keeps out those whom a lock on the directory does not, through the bytes of the first pool that
/// docs/format.md gives them. With no first pool, none of them can open the store.
class PoolLock {
 public:
  enum class Against : off_t { other_hosts = 0, followers = 2 };

  PoolLock(const fs::path& directory, Against whom);

 private:
  std::optional<OpenFile> pool_;
};

}  // namespace mckv::adapter
