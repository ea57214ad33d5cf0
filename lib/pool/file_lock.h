#pragma once

#include <list>
#include <string_view>

#include "pool/file.h"

namespace mckv::detail {

/// An advisory lock that ends with this object or with its process.
///
/// The kernel keeps a lock for as long as any process has the descriptor that took it, and `fork`
/// copies descriptors. So each lock has a descriptor of its own, which a forked child closes.
class FileLock {
 public:
  enum class Kind {
    whole_file,  ///< `flock`, as the first release and libpmemobj take it.
    first_byte,  ///< A range lock, which a network file system shows to other hosts.
  };

  /// Locks `name` in `directory`, or gives `busy`.
  FileLock(const File& directory, std::string_view name, Kind kind, bool exclusive);
  FileLock(const FileLock&) = delete;
  FileLock& operator=(const FileLock&) = delete;
  ~FileLock();

 private:
  /// `LOCK_SH`, `LOCK_EX` or `LOCK_UN`. Returns false, with `errno` set, if it cannot.
  [[nodiscard]] bool apply(int operation) const noexcept;
  void forget() noexcept;

  Kind kind_;
  std::list<File>::iterator file_;
};

}  // namespace mckv::detail
