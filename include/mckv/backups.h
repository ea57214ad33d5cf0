// Backups that cost what has changed, and backups that go through a pipe.
#pragma once

#include <mckv/export.h>
#include <mckv/options.h>
#include <mckv/status.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <vector>

namespace mckv {

class Db;

struct BackupInfo {
  std::uint64_t id = 0;  ///< From 1, and never used again in its repository.
  Time taken{};
  /// In all keyspaces. It may count some that had expired since an earlier backup.
  std::uint64_t keys = 0;
  std::uint64_t added_bytes = 0;  ///< What its file takes.
  /// It needs no earlier backup: it is the oldest, or the one before it was found damaged.
  bool is_full = false;
  /// The whole store had to be read to find what had changed, as after a compaction of all of it,
  /// or if it was put back to an older copy.
  bool read_all = false;
};

/// A *repository*: a directory that holds many instants of one store, each as what differs from the
/// one before. Its files are compressed, and never change once they are written.
///
/// Every member is safe from any thread and any process. `add` and `keep_last` wait for all other
/// calls on the repository, and those for them. A kill or a full disk leaves it as it was before
/// the call, or as after.
class MCKV_EXPORT Backups {
 public:
  /// Creates it if `directory` is absent or empty. One of other files gives `invalid_argument`, and
  /// a newer format `unsupported`.
  static Result<Backups> open(const std::filesystem::path& directory) noexcept;
  /// The same, but it gives `not_found` rather than create one.
  static Result<Backups> find(const std::filesystem::path& directory) noexcept;

  /// Adds the present instant of a writer or a follower, while writes go on.
  Result<BackupInfo> add(const Db& db, const Progress& progress = {}) noexcept;
  /// Oldest first.
  Result<std::vector<BackupInfo>> list() const noexcept;
  /// Reads every byte. Damage gives `corruption`, which names each file and the backups that need
  /// it.
  Status verify(const Progress& progress = {}) const noexcept;
  /// Makes a new store at `directory`, which must be absent or empty. Gives `not_found` if there is
  /// no such backup, and `corruption`, with no store left, if a file that it needs is damaged.
  Status restore(std::uint64_t id, const std::filesystem::path& directory,
                 const Progress& progress = {}) const noexcept;
  /// Forgets all but the last `count`, and frees what none of those needs. It writes the oldest of
  /// them out in full, so it needs room for that first.
  Status keep_last(std::size_t count) noexcept;

 private:
  explicit Backups(std::filesystem::path directory) noexcept : directory_(std::move(directory)) {}

  std::filesystem::path directory_;
};

/// Writes the present instant to a file descriptor, such as a pipe's, as one compressed stream. Its
/// memory does not depend on the store's size. A pipe with no reader raises SIGPIPE, as `write`
/// does.
MCKV_EXPORT Status write_backup(const Db& db, int descriptor,
                                const Progress& progress = {}) noexcept;
/// Makes a new store from such a stream. One that is cut short or damaged gives `corruption`, and
/// leaves no store.
MCKV_EXPORT Status restore_backup(int descriptor, const std::filesystem::path& directory) noexcept;

}  // namespace mckv
