// Puts a new store in a directory without replacing the directory, which may be a mount point or
// someone's working directory, and without writing to its parent.
//
// The store is built in the folder `mckv-work/new`. One rename then *commits* it:
//
//   in the place of    the rename
//   nothing            `new` becomes `ready`
//   LevelDB's files    the signpost replaces `CURRENT`
//   damaged pools      the first of them moves to `mckv-work/lost`
//
// Until then nothing outside `mckv-work` has changed. From then on what was there does not open, so
// the new store cannot go stale. Its first pool arrives last, and no store opens without that one.
// *Settling* discards work that was not committed and finishes work that was, from any point.
#pragma once

#include "folder.h"

namespace mckv::adapter {

/// For one thread. Failures are thrown.
class Workshop {
 public:
  /// Locks the directory against all who use mckv, and settles what a crash left.
  explicit Workshop(fs::path directory);
  /// Settles. If that fails, it is left to the next one.
  ~Workshop();

  [[nodiscard]] const fs::path& directory() const { return directory_; }
  /// An empty folder in which to build the store. It must be closed before it is committed.
  [[nodiscard]] fs::path new_store() const;
  /// A folder that has only links to those of the directory's files.
  [[nodiscard]] fs::path links_to(std::span<const std::string> names) const;

  // Each of these commits and settles. The last two give the folder that has the old files.

  void install() const;
  /// With no new store, it only moves LevelDB's files from beside the one that is there.
  [[nodiscard]] fs::path replace_leveldb() const;
  [[nodiscard]] fs::path replace_pools() const;

 private:
  fs::path empty_folder(const char* name) const;
  /// Gives the new pools the owner of `model`, and no readers that it lacks.
  void model_pools_on(const fs::path& model) const;
  fs::path unused_path(const char* name) const;
  void mark_ready() const;
  void settle() const;

  fs::path directory_;
  fs::path work_ = directory_ / workshop_name;
  OpenFile lock_;
};

/// Settles the directory if a crash left it unsettled, and says what it then holds.
Contents settled_contents(const fs::path& directory);

}  // namespace mckv::adapter
