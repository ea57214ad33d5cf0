// The directory of a store: what it holds, and the lock on it.
#pragma once

#include <filesystem>
#include <functional>
#include <optional>
#include <string_view>
#include <vector>

#include "os/file.h"
#include "os/file_lock.h"

namespace mckv::detail {

/// For a store that another process is opening, upgrading or closing: calls `attempt` until it
/// returns true, for up to two seconds. Returns whether it did.
bool keep_trying(const std::function<bool()>& attempt);

class Directory {
 public:
  /// While a file of this name is there, the directory is a copy that is not yet whole.
  static constexpr const char* incomplete_name = "INCOMPLETE";

  enum class Access {
    follow,  ///< With no lock.
    read,    ///< Shared with other readers.
    write,   ///< Alone.
    create,  ///< Alone, and made with its parents if it is absent.
  };

  struct Listing {
    std::vector<std::size_t> pools;  ///< Their numbers, in order.
    bool incomplete = false;
    std::string foreign;  ///< The name of something that is neither the store's nor litter.
  };

  /// Locks the directory, or gives `not_found` or `busy`. If it is made, it gets `mode`.
  Directory(const std::filesystem::path& path, Access access, mode_t mode = ACCESSPERMS);

  [[nodiscard]] const File& file() const { return lock_.file(); }
  /// Only for messages.
  [[nodiscard]] const std::filesystem::path& path() const { return file().path(); }
  /// Locks the first pool too, if there is one. On NFS a directory's lock holds only on one host,
  /// and hard links can put the same pools in two directories.
  void lock_first_pool();
  /// Through which all locks on the first pool are taken, until `unlock`. That pool must be there.
  const FileLock& first_pool_locks();
  /// Takes the directory's own lock, or gives `busy`.
  void lock(FileLock::Mode mode) const { lock_.take_whole(mode); }
  void unlock_directory() const noexcept { lock_.release_whole(); }
  /// Followers of a store of version 1 lock it as readers do, until it has been upgraded. So beside
  /// followers a writer may start with only that lock. It must then upgrade, and
  /// `wait_to_be_alone`.
  [[nodiscard]] bool is_alone() const { return alone_; }
  void wait_to_be_alone();
  /// Who may read the store's pools, as the mode for those of a copy.
  [[nodiscard]] mode_t readers() const;
  [[nodiscard]] Listing list() const;
  /// The listing of a store. Gives `not_found` for an empty directory unless `may_be_empty`, and
  /// `invalid_argument` for one that holds something else or an incomplete copy.
  [[nodiscard]] Listing list_store(bool may_be_empty) const;
  /// Gives `invalid_argument` if it has no pool, but has something else.
  void refuse_foreign(const Listing& listing) const;

  /// Returns false if there is no such file.
  bool remove(const std::string& name) const;
  /// Durably removes the pools, from last to first, and then any mark of a copy.
  void remove_store(const Listing& listing) const;

  /// Durably marks an empty directory as incomplete; `invalid_argument` if it is not empty.
  void begin_copy() const;
  /// Durably removes the mark.
  void finish_copy() const;

  void sync() const { file().sync(); }
  void unlock() noexcept {
    pool_lock_.reset();
    unlock_directory();
  }

 private:
  FileLock lock_;
  bool exclusive_;
  bool alone_ = exclusive_;
  std::optional<FileLock> pool_lock_;
};

}  // namespace mckv::detail
