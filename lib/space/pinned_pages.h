// Pages that the writer has done with, but that followers may still be reading.
//
// Pages can be seen from the commit that was the latest when they were allocated, up to the one
// that was the latest when they were freed. They are kept while any commit in between is pinned. So
// a follower that stops holds on to what it could see, and to nothing that is written later.
#pragma once

#include <atomic>
#include <list>
#include <vector>

#include "pool/pages.h"
#include "pool/sharing.h"

namespace mckv::detail {

/// Safe from any thread.
class PinnedPages {
 public:
  struct Kept {
    Pages pages;
    bool adopted = false;
    CommitRange seen_in;
  };

  /// With no `sharing`, nothing is ever pinned.
  explicit PinnedPages(Sharing* sharing) : sharing_(sharing) {}

  [[nodiscard]] CommitNumber latest() const noexcept { return latest_; }
  /// Call once a commit is in the anchor, and before anything that it drops is freed.
  void note_commit(CommitNumber commit) noexcept;
  /// Of commits before the latest. No new pin on those can hold.
  [[nodiscard]] bool is_pinned(CommitRange commits) const noexcept;

  /// Takes `pages`, and returns true, if a follower may be reading them.
  bool keep(Pages& pages, bool adopted, CommitNumber birth) noexcept;
  /// Looks at the pins again, and gives up what they no longer cover.
  std::list<Kept> take_unpinned() noexcept;
  [[nodiscard]] std::size_t size_bytes() const noexcept { return size_bytes_; }

 private:
  void read_pins() noexcept MCKV_REQUIRES(mutex_);
  [[nodiscard]] bool covers(CommitRange commits) const noexcept MCKV_REQUIRES(mutex_);
  void set_size(std::size_t size_bytes) noexcept MCKV_REQUIRES(mutex_);

  Sharing* sharing_;
  std::atomic<CommitNumber> latest_ = 0;
  std::atomic<std::size_t> size_bytes_ = 0;
  mutable Mutex mutex_{Rank::pinned_pages};
  /// None if they could not be read, and so may be anywhere.
  std::optional<std::vector<CommitRange>> pins_ MCKV_GUARDED_BY(mutex_){std::in_place};
  std::list<Kept> kept_ MCKV_GUARDED_BY(mutex_);
};

}  // namespace mckv::detail
