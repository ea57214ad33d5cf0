#pragma once

#include <atomic>
#include <ctime>

#include "os/file.h"

namespace mckv::detail {

/// Gives a file that is written through a mapping a new time, by which `rsync` and `cp -u` know to
/// copy it. The kernel does not on tmpfs, and elsewhere only at a page's first change. Safe from
/// any thread.
class ModificationTime {
 public:
  /// `file` must outlive this.
  explicit ModificationTime(const File& file) : file_(file), before_(file.status().st_mtim) {}

  /// For a file that is new, so that nobody has a copy of it.
  void forget_earlier() noexcept { before_ = {}; }
  /// Call before each change. The first sets the time, in case the process does not live to finish.
  void will_change() noexcept {
    if (!changed_ && !changed_.exchange(true)) renew();
  }
  /// Call after the last.
  void finish() const noexcept {
    if (changed_) renew();
  }

 private:
  void renew() const noexcept;

  const File& file_;
  timespec before_;
  std::atomic<bool> changed_ = false;
};

}  // namespace mckv::detail
