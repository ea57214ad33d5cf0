// An exchange that finds its key just short of expiring gives it a new copy, but is visible only
// once it is durable. Nobody may see the key expire in between. So it notes the old expiry here
// before it looks at the time, and a reader whose time is past that waits for it.
#pragma once

#include <algorithm>
#include <atomic>
#include <vector>

#include "base/sync.h"
#include "record/record.h"

namespace mckv::detail {

/// Safe from any thread.
class Extensions {
 public:
  /// Keep it until the write is visible, or has failed.
  class [[nodiscard]] Note {
   public:
    Note(Extensions& extensions, WallTime expires) : extensions_(extensions), expires_(expires) {
      const Lock lock(extensions.mutex_);
      extensions.noted_.push_back(expires);
      extensions.publish();
    }
    Note(const Note&) = delete;
    Note& operator=(const Note&) = delete;
    ~Note() {
      const Lock lock(extensions_.mutex_);
      extensions_.noted_.erase(std::ranges::find(extensions_.noted_, expires_));
      extensions_.publish();
    }

   private:
    Extensions& extensions_;
    WallTime expires_;
  };

  /// Whether one is under way for a copy that has expired by `time`.
  [[nodiscard]] bool any_by(WallTime time) const { return earliest_ <= time; }

 private:
  void publish() MCKV_REQUIRES(mutex_) {
    earliest_ = noted_.empty() ? never : std::ranges::min(noted_);
  }

  std::atomic<WallTime> earliest_ = never;
  Mutex mutex_;  // No lock is taken under it.
  std::vector<WallTime> noted_ MCKV_GUARDED_BY(mutex_);
};

}  // namespace mckv::detail
