// The directory of a repository: a pack for each backup, and a *list* of them. No file is ever
// changed. A new list with a higher number is the only commit point, and what it does not name
// goes.
#pragma once

#include <mckv/backups.h>

#include "backup/pack.h"
#include "os/file_lock.h"

namespace mckv::detail {

struct Backup {
  BackupInfo info;
  std::uint64_t pack_id = 0;
  std::uint64_t index_offset = 0;

  [[nodiscard]] std::string file_name() const;
};

/// A repository that is locked, for one call. For one thread.
class Repository {
 public:
  enum class Access { read, write, create };

  /// It waits for the lock.
  Repository(const std::filesystem::path& directory, Access access);
  ~Repository();

  /// Oldest first.
  [[nodiscard]] const std::vector<Backup>& backups() const { return backups_; }
  [[nodiscard]] std::uint64_t next_id() const { return next_id_; }
  /// The packs that make the backup at that place: from the last full one up to its own.
  [[nodiscard]] std::span<const Backup> chain_to(std::size_t place) const;
  /// The list is stored twice in its file. This says what is wrong if only one is intact.
  [[nodiscard]] const std::string& list_fault() const { return list_fault_; }

  /// It lasts no longer than this.
  [[nodiscard]] std::unique_ptr<PackReader> open_pack(const Backup& backup) const;
  /// Makes the file of `backup`, durably, and fills in where its parts are. `fill` adds the entries
  /// and returns the notes.
  void write_pack(Backup& backup, const PackHead& head,
                  const std::function<std::string(PackWriter&)>& fill);
  void commit(std::vector<Backup> backups);

 private:
  /// Removes what a call that failed has left, and what the list no longer names.
  void sweep();
  void read_list(const std::string& name);
  void write_file(const std::string& name, mode_t mode,
                  const std::function<void(const FrameWriter::Sink&)>& fill);

  FileLock lock_;
  const File& directory_ = lock_.file();
  bool writes_;
  std::uint64_t list_number_ = 0;
  std::uint64_t next_id_ = 1;
  std::vector<Backup> backups_;
  std::string list_fault_;
};

}  // namespace mckv::detail
