#pragma once

#include <fcntl.h>

#include <list>
#include <optional>
#include <string_view>

#include "base/immovable.h"
#include "os/file.h"

namespace mckv::detail {

/// An advisory lock that ends with this object or with its process.
///
/// The kernel keeps a lock for as long as any process has the descriptor that took it, and `fork`
/// copies descriptors. So locks are taken through a descriptor that a forked child closes.
class FileLock : Immovable {
 public:
  enum class Kind {
    whole_file,  ///< `flock`, as the first release and libpmemobj take it.
    first_byte,  ///< A range lock, which a network file system shows to other hosts.
    none,        ///< No lock at first.
  };
  enum class Mode : short { shared = F_RDLCK, exclusive = F_WRLCK };

  /// Locks `name` in `directory`, or gives `busy`.
  FileLock(const File& directory, std::string_view name, Kind kind, bool exclusive);
  ~FileLock();

  /// It is closed in a forked child.
  [[nodiscard]] const File& file() const { return *file_; }
  /// Takes `flock` in place of the one that it has. If it gives `busy`, it has none.
  void take_whole(Mode mode) const;
  void release_whole() const noexcept;

  // Range locks. The bytes are only names, and need not be in the file.

  /// Gives `busy` rather than wait.
  void take(File::Span bytes, Mode mode) const;
  void release(File::Span bytes) const noexcept;
  /// The part within `bytes` of some lock of another's that `take` would run into.
  [[nodiscard]] std::optional<File::Span> find_conflict(File::Span bytes, Mode mode) const;

 private:
  [[noreturn]] void fail_to_lock() const;
  void forget() noexcept;

  std::list<File>::iterator file_;
};

}  // namespace mckv::detail
