// All that a writer and its followers know of each other.
//
// The writer speaks through the *board*, a line of the first region that means nothing once the
// writer has gone. Followers may not write, so they speak through read locks on bytes of the first
// pool, which the kernel drops when they die. A lock on the byte of a commit's number is a *pin*:
// no page that the commit names is used again while it lasts. Nobody waits for any of these locks.
#pragma once

#include <atomic>
#include <chrono>
#include <map>
#include <memory>
#include <vector>

#include "base/sync.h"
#include "os/file_lock.h"
#include "pool/commit.h"

namespace mckv::detail {

struct Board {
  /// The timestamp of the newest visible write.
  std::atomic<std::uint64_t> clock;
  /// Goes up after each commit, each change of the pools and each start of a writer.
  std::atomic<std::uint64_t> bell;
  /// The pages that would be free but for pins.
  std::atomic<std::uint64_t> pinned_bytes;
};
static_assert(sizeof(Board) <= line_bytes && std::atomic<std::uint64_t>::is_always_lock_free);

/// Whether any process follows the store in `directory`, which need not be open here.
bool is_followed(const File& directory);

/// A pin lasts until the last copy of this has gone.
using Pin = std::shared_ptr<const void>;

/// Safe from any thread. After `close`, a pin may still be dropped.
class Sharing {
 public:
  enum class Role { writer, follower };

  /// On overlayfs a follower may have mapped files of a lower layer, which a writer copies and then
  /// leaves behind. Such a follower looks for the bell in the file itself once this has passed, and
  /// a writer waits for as long before its first write.
  static constexpr std::chrono::milliseconds copy_up_notice{1};

  /// `first` is the region of the first pool, and `locks` are on that. They must last until
  /// `close`.
  Sharing(const FileLock& locks, Region first, Role role);

  [[nodiscard]] Board& board() const { return board_; }
  void close() noexcept;

  // For the writer.

  void ring() const noexcept { ++board_.bell; }
  /// Tells followers that the board is true from now on, and that its clock starts at `clock`.
  void open_board(std::uint64_t clock);
  [[nodiscard]] bool has_followers() const;
  /// The pins on commits before `end`, in order.
  [[nodiscard]] std::vector<CommitRange> pins_before(CommitNumber end) const;

  // For a follower.

  /// Whether a writer that has opened the board is still there.
  [[nodiscard]] bool has_writer() const;
  /// Whether a writer of this version has the store locked, though it may still be opening it.
  [[nodiscard]] bool is_locked_for_writing() const;
  /// It holds only if `commit` is found to be the latest afterwards.
  Pin pin(CommitNumber commit);

 private:
  void unpin(CommitNumber commit) noexcept;

  Board& board_;
  mutable Mutex mutex_;
  const FileLock* locks_ MCKV_GUARDED_BY(mutex_);
  /// The kernel does not count the locks that one descriptor takes on a byte.
  std::map<CommitNumber, std::size_t> pins_ MCKV_GUARDED_BY(mutex_);
};

}  // namespace mckv::detail
