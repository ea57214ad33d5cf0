#include "space/pinned_pages.h"

#include <algorithm>
#include <new>

namespace mckv::detail {

void PinnedPages::note_commit(CommitNumber commit) noexcept {
  if (sharing_ == nullptr) return;
  // A follower takes new writes under its old pin until it hears the bell. So no large value may
  // count as born after this commit before then.
  sharing_->ring();
  const Lock lock(mutex_);
  latest_ = commit;
  read_pins();
  set_size(size_bytes_);
}

void PinnedPages::read_pins() noexcept {
  try {
    pins_ = sharing_->pins_before(latest_);
  } catch (...) {
    pins_.reset();
  }
}

bool PinnedPages::is_pinned(CommitRange commits) const noexcept {
  const Lock lock(mutex_);
  return covers(commits);
}

bool PinnedPages::covers(CommitRange commits) const noexcept {
  if (commits.begin >= commits.end) return false;
  if (!pins_) return true;
  const auto pin = std::ranges::upper_bound(*pins_, commits.begin, {}, &CommitRange::end);
  return pin != pins_->end() && pin->begin < commits.end;
}

bool PinnedPages::keep(Pages& pages, bool adopted, CommitNumber birth) noexcept {
  if (birth >= latest_) return false;
  const Lock lock(mutex_);
  if (!covers({birth, latest_})) return false;
  try {
    kept_.push_back({std::move(pages), adopted, {birth, latest_}});
    set_size(size_bytes_ + kept_.back().pages.size_bytes());
  } catch (const std::bad_alloc&) {
    // They come back at the next open.
  }
  return true;
}

std::list<PinnedPages::Kept> PinnedPages::take_unpinned() noexcept {
  std::list<Kept> unpinned;
  if (size_bytes_ == 0) return unpinned;
  const Lock lock(mutex_);
  read_pins();
  std::size_t left_bytes = size_bytes_;
  for (auto next = kept_.begin(); next != kept_.end();) {
    const auto kept = next++;
    if (covers(kept->seen_in)) continue;
    left_bytes -= kept->pages.size_bytes();
    unpinned.splice(unpinned.end(), kept_, kept);
  }
  set_size(left_bytes);
  return unpinned;
}

void PinnedPages::set_size(std::size_t size_bytes) noexcept {
  size_bytes_ = size_bytes;
  // A store would make a disk write the page again.
  if (auto& shown = sharing_->board().pinned_bytes; shown != size_bytes) shown = size_bytes;
}

}  // namespace mckv::detail
