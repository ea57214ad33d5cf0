// Hands out the pages of a store. Nothing about free space is stored: at open, whatever the
// catalog does not claim is free, so a crash cannot leak. Safe from any thread.
//
// A free page is *backed* if the file system has blocks behind it. Only those are handed out, so
// touching one never raises SIGBUS.
#pragma once

#include <atomic>
#include <cstdint>
#include <map>
#include <memory>
#include <vector>

#include "base/fork.h"
#include "base/sync.h"
#include "pool/extent_set.h"
#include "pool/pages.h"
#include "pool/storage.h"
#include "space/pinned_pages.h"

namespace mckv::detail {

class Space;

/// Pages that are in use until this is destroyed. Whoever puts them in the catalog must keep them
/// alive until a later commit has taken them out.
class Allocation : public Pages, Immovable {
 public:
  explicit Allocation(Space& space);
  /// Of pages that an earlier writer left.
  Allocation(Space& space, Pages pages);
  ~Allocation();

  /// Copies to the medium, as `Persistence::copy` does.
  void write(const Persistence& persistence, std::size_t offset,
             std::string_view bytes) const noexcept {
    if (bytes.size() >= long_write_bytes) [[unlikely]]
      return write_long(persistence, offset, bytes);
    for_each(offset, bytes.size(), [&](char* to, std::size_t part) {
      persistence.copy(to, bytes.substr(0, part));
      bytes.remove_prefix(part);
    });
  }
  /// Frees the pages past `size_bytes`, of an allocation that is one extent.
  void shrink(std::size_t size_bytes) noexcept;

 private:
  friend class Space;
  static constexpr std::size_t long_write_bytes = 4 * page_bytes;

  /// Through a disk's mapping each page would cost a fault, and a read of what it held before.
  void write_long(const Persistence& persistence, std::size_t offset,
                  std::string_view bytes) const noexcept;

  Space& space_;
  bool adopted_ = false;
  CommitNumber birth_;  // No follower of an earlier commit can see it.
};

using AllocationPtr = std::shared_ptr<const Allocation>;

/// Backed pages that only its holder's allocations can take. They use it up. For one thread.
class Reservation : Immovable {
 public:
  /// Once it is used up, they still leave `leaving_bytes` for others.
  explicit Reservation(Space& space, std::size_t leaving_bytes = 0)
      : space_(space), leaving_bytes_(leaving_bytes) {}
  ~Reservation() { release(); }

  [[nodiscard]] std::size_t size_bytes() const { return size_bytes_; }
  [[nodiscard]] std::size_t leaving_bytes() const { return leaving_bytes_; }
  /// Grows to `size_bytes`, if that leaves `leaving_bytes` for others. Returns whether it could.
  bool try_grow(std::size_t size_bytes, std::size_t leaving_bytes);
  void release() noexcept;

 private:
  friend class Space;
  Space& space_;
  std::size_t leaving_bytes_;
  std::size_t size_bytes_ = 0;
};

class Space : Immovable {
 public:
  /// A follower's graphs are of different times, so in those one page may have several owners.
  enum class Claims { exclusive, unchecked };

  /// Starts frozen, for the catalog's pages to be adopted.
  explicit Space(Storage& storage, Claims claims = Claims::exclusive);
  ~Space() { freeze(); }

  [[nodiscard]] Storage& storage() const { return storage_; }
  [[nodiscard]] const Persistence& persistence() const { return storage_.persistence(); }

  /// Claims pages that the catalog names. Naming the same extents again shares the allocation;
  /// any other overlap is `corruption`. For one thread, before `thaw`.
  AllocationPtr adopt(const std::vector<Extent>& extents);
  /// Says whose pages are adopted next: first the latest commit's, and then those of older ones
  /// that are pinned. What only those name is kept until the pins go.
  void adopt_for(CommitNumber commit);
  /// Finds the free pages that the last writer left backed, and allows changes to the medium.
  void thaw();
  /// Call next, once the board may be written, and before anything is allocated or freed.
  void start_commits() noexcept;
  /// Call before writing to pages that were adopted, or to the first pages of a region.
  void back(Extent extent);
  /// Stops all change to the medium. After a failed sync the catalog may name any page.
  void freeze() noexcept { frozen_ = true; }
  [[nodiscard]] bool frozen() const noexcept { return frozen_ || fork_.inherited(); }
  void require_thawed() const;

  /// `size_bytes` in at most `max_extents`, leaving `reserve_bytes` backed; or `no_space`.
  std::shared_ptr<Allocation> allocate(std::size_t size_bytes, std::size_t max_extents = SIZE_MAX,
                                       std::size_t reserve_bytes = 0);
  /// The same, out of a reservation as far as that goes.
  std::shared_ptr<Allocation> allocate(std::size_t size_bytes, Reservation& from,
                                       std::size_t max_extents = SIZE_MAX);
  /// One extent, of between `least_bytes` and `most_bytes`; or `no_space`.
  std::shared_ptr<Allocation> allocate_extent(std::size_t least_bytes, std::size_t most_bytes,
                                              Reservation& from);
  /// Backs free pages until it has `wanted_bytes` of them to hand out; or `no_space`.
  void keep_backed(std::size_t wanted_bytes);
  /// Backs some more, up to about `most_bytes`; or `no_space`.
  void back_some(std::size_t most_bytes);
  /// Adds a region ahead of need. That is slow, and meanwhile the others can be allocated from.
  void grow_ahead();
  /// Gives the file system the backed pages that are free, but for `keep_bytes` and what is
  /// reserved. It keeps up to `slack_bytes` more rather than break a huge page up, which would slow
  /// every read of the rest.
  void trim(std::size_t keep_bytes, std::size_t slack_bytes = 0) noexcept;
  /// Once it is frozen: gives back every free page, even where a disk has them in units, and also
  /// some that are in use but `unwritten`.
  void strip(const std::vector<Extent>& unwritten) noexcept;

  PinnedPages& pinned() { return pinned_; }
  [[nodiscard]] std::size_t pinned_bytes() const noexcept { return pinned_.size_bytes(); }
  /// Frees what followers have let go of.
  void free_unpinned() noexcept;

  /// Whether an `Evacuation` is under way, and whether it is waiting for any of `pages`.
  [[nodiscard]] bool is_evacuating() const noexcept { return first_evacuated_ != max_regions; }
  [[nodiscard]] bool is_evacuating(const Pages& pages) const noexcept {
    return pages.regions_needed() > first_evacuated_;
  }

  /// `Persistence::persist`, which freezes the space if it fails.
  void persist(std::vector<std::string_view> ranges);

  [[nodiscard]] std::size_t used_bytes() const noexcept { return used_bytes_; }
  /// Of all of its regions.
  [[nodiscard]] std::size_t capacity_bytes() const noexcept { return capacity_bytes_; }
  /// Backed, and not reserved.
  [[nodiscard]] std::size_t free_bytes() const noexcept {
    const Lock lock(mutex_);
    return backed_.size_bytes() - std::min(backed_.size_bytes(), reserved_bytes_);
  }
  void count_written(std::size_t size_bytes) noexcept { written_bytes_ += size_bytes; }
  [[nodiscard]] std::size_t written_bytes() const noexcept { return written_bytes_; }

 private:
  friend class Allocation;
  friend class Evacuation;
  friend class Reservation;

  /// Backs free pages until `shortfall()` is 0.
  template <class Shortfall>
  void back_until(const Shortfall& shortfall);
  void fill(Allocation& into, std::size_t size_bytes, std::size_t max_extents, Reservation& from);
  void take(Allocation& into, std::size_t least_pages, std::size_t most_pages, Reservation& from);
  void trim_in_units(std::size_t unit_pages, std::size_t keep_bytes) noexcept;
  void back_more(std::size_t least_pages, std::size_t wanted_pages) MCKV_REQUIRES(growth_mutex_);
  void note_backed(Extent extent) MCKV_REQUIRES(growth_mutex_);
  /// Returns whether there was one.
  bool end_evacuation() noexcept MCKV_REQUIRES(growth_mutex_);
  ExtentSet& backed_in(std::uint32_t region) MCKV_REQUIRES(mutex_) {
    return region < first_evacuated_ ? backed_ : withheld_;
  }
  void add_new_regions() MCKV_REQUIRES(growth_mutex_);
  std::shared_ptr<Allocation> claim(const std::vector<Extent>& extents);
  void release(const Pages& pages, bool adopted) noexcept;
  void release(Extent extent) noexcept;

  Storage& storage_;
  ForkWatch fork_;
  std::atomic<bool> frozen_ = true;
  std::atomic<std::size_t> used_bytes_ = 0;
  std::atomic<std::size_t> capacity_bytes_ = 0;
  std::atomic<std::size_t> written_bytes_ = 0;
  std::atomic<std::size_t> allocating_bytes_ = 0;
  PinnedPages pinned_;

  Claims claims_;
  std::optional<CommitNumber> opened_at_;
  CommitNumber adopting_for_ = 0;
  std::map<std::uint64_t, std::weak_ptr<Allocation>> adopted_;
  std::vector<AllocationPtr> inherited_;  // Those of older commits, until `start_commits`.

  Mutex growth_mutex_{Rank::growth};      // Held across system calls.
  Mutex region_mutex_{Rank::new_region};  // Held to have the storage grow or shrink.
  ExtentSet holes_ MCKV_GUARDED_BY(growth_mutex_);
  std::uint32_t known_regions_ MCKV_GUARDED_BY(growth_mutex_) = 0;
  std::uint32_t fixed_regions_ MCKV_GUARDED_BY(growth_mutex_) = 1;  // The storage keeps these.
  bool swept_ MCKV_GUARDED_BY(growth_mutex_) = false;  // All of holes_ has been punched.
  mutable Mutex mutex_;
  ExtentSet backed_ MCKV_GUARDED_BY(mutex_);
  ExtentSet withheld_ MCKV_GUARDED_BY(mutex_);  // Backed, but in a region that is being emptied.
  std::atomic<std::uint32_t> first_evacuated_ = max_regions;  // Changed under both locks.
  std::size_t reserved_bytes_ MCKV_GUARDED_BY(mutex_) = 0;
};

}  // namespace mckv::detail
