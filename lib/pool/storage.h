#pragma once

#include <mckv/options.h>
#include <mckv/recovery.h>
#include <sys/stat.h>

#include <array>
#include <atomic>
#include <cstdint>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "base/sync.h"
#include "pool/persistence.h"
#include "pool/region.h"

namespace mckv::detail {

class FollowedStorage;
class Sharing;

/// Consecutive pages of one region.
struct Extent {
  std::uint32_t region = 0;
  std::uint32_t page = 0;
  std::uint32_t pages = 0;

  [[nodiscard]] std::size_t offset_bytes() const { return page * page_bytes; }
  [[nodiscard]] std::size_t size_bytes() const { return pages * page_bytes; }
  /// Orders and identifies extents by where they start.
  [[nodiscard]] std::uint64_t start() const { return std::uint64_t{region} << 32 | page; }
  friend bool operator==(const Extent&, const Extent&) = default;
};

/// Where a byte of the store is, for a message.
struct Location {
  std::string file;
  std::uint64_t offset = 0;
};

/// A `corruption` whose place is known, for `check` to report.
class Damage : public Error {
 public:
  Damage(Fault fault, std::string_view message, std::optional<std::size_t> missing_region = {})
      : Error({Code::corruption, message}),
        fault_(std::move(fault)),
        missing_region_(missing_region) {}

  [[nodiscard]] const Fault& fault() const { return fault_; }

  [[nodiscard]] std::optional<std::size_t> missing_region() const { return missing_region_; }

 private:
  Fault fault_;
  std::optional<std::size_t> missing_region_;
};

/// Where a store's regions come from: pool files of its own, or the application's pool. Regions
/// come and go only at the end. One thread at a time may grow or shrink it, and a region may be
/// used only by one who has pages of it; all else is safe from any thread.
class Storage : Immovable {
 public:
  virtual ~Storage() = default;

  [[nodiscard]] const Persistence& persistence() const { return persistence_; }
  [[nodiscard]] Shape shape() const { return static_cast<Shape>(first_header_.shape); }
  [[nodiscard]] std::size_t region_count() const { return region_count_.load(); }
  [[nodiscard]] Region region(std::size_t number) const { return regions_[number]; }

  /// The first byte of an extent that was read from the medium; `corruption` if there is none.
  [[nodiscard]] char* resolve(Extent extent) const;
  [[nodiscard]] Location locate(const char* byte) const;
  /// Fails with `corruption` of `what`, which is at `byte`.
  [[noreturn]] void fail_damaged(std::string_view what, const char* byte) const;
  /// Fails with `corruption` that `what` describes in full, and that may affect `keys`.
  [[noreturn]] void fail_at(const char* byte, const std::string& what, Range keys = {}) const;

  /// On a disk a fault reads only its own page. So call this before reading many: it starts to
  /// read all of `bytes`, and does not wait. It costs a system call for each 128 KiB there, and
  /// nothing on other media.
  void will_read(std::string_view bytes) const noexcept {
    // Relaxed: it is only advice.
    if (reads_by_page_.load(std::memory_order_relaxed)) read_ahead(bytes);
  }
  /// Call for the pages of a new log. A sync writes whole folios, and those that earlier contents
  /// have left in a disk's cache may be of 2 MiB.
  virtual void will_log_to(Extent /*extent*/) const noexcept {}
  /// Call before writing to pages of a region.
  virtual void will_change(std::uint32_t /*number*/) noexcept {}
  /// Puts `bytes` at `to`, in region `number`, with no faults. False if they must be copied there.
  virtual bool write_to_file(std::uint32_t /*number*/, const char* /*to*/,
                             std::string_view /*bytes*/) const noexcept {
    return false;
  }

  /// Makes durable what a writer that died had stored in `ranges`, though it may only be read now.
  virtual void secure(const std::vector<std::string_view>& ranges) const;

  /// Adds a region, of `wanted_bytes` if it can; `no_space` if it can add none.
  virtual void grow(std::size_t wanted_bytes) = 0;
  /// Gives up the last region, which is not the first, and of which no durable commit names a page.
  /// Returns false if that region is there to stay. If it fails, nothing has changed.
  virtual bool shrink() { return false; }

  // Blocks, for storage whose files are sparse. One thread may call these at a time.

  /// The extents of a region that may be written without taking more blocks.
  virtual std::vector<Extent> find_backed(std::uint32_t /*region*/) { return {}; }
  /// Has the file system set blocks aside, so that writing to the extent cannot raise SIGBUS.
  /// Returns all that it backed, which may be more.
  virtual Extent back(Extent extent) { return extent; }
  /// Whether an extent that is in use may be written.
  [[nodiscard]] virtual bool is_backed(Extent /*extent*/) const { return true; }
  /// The part of a free extent whose blocks can go with no harm to its neighbours; perhaps none.
  [[nodiscard]] virtual Extent punchable(Extent extent) const { return extent; }
  /// Gives those blocks back, if the file system can take them.
  virtual void punch(Extent /*extent*/) noexcept {}
  /// The same for all of any extent. Nothing may be written to the store afterwards.
  virtual void strip(Extent /*extent*/) noexcept {}
  /// Call at open, before reading what an earlier writer left, so that this cannot raise SIGBUS.
  virtual void make_readable(Extent /*extent*/) {}

  /// Null unless this is a writer that can have followers, or one of those.
  [[nodiscard]] virtual Sharing* sharing() const { return nullptr; }
  /// Null unless it is a follower.
  virtual FollowedStorage* followed() { return nullptr; }

  /// Gives `io_error` if the store's files have been deleted, so that no sync can save them.
  virtual void require_present() const {}
  /// Who may read the store, as the mode for the files of a copy.
  [[nodiscard]] virtual mode_t readers() const { return S_IRUSR | S_IWUSR; }
  /// Space now taken from the file system.
  [[nodiscard]] virtual std::uint64_t file_bytes() const = 0;
  /// Lets others open the store. The regions stay mapped.
  virtual void unlock() noexcept = 0;
  /// Where a region starts, whether or not it is there.
  [[nodiscard]] virtual Location locate_region(std::size_t number) const = 0;

 protected:
  void set_persistence(Persistence persistence) { persistence_ = std::move(persistence); }
  /// Notes that some region has no readahead but what `will_read` asks for.
  void set_reads_by_page() { reads_by_page_ = true; }
  /// The header for the next region. `shape` counts only for the first.
  [[nodiscard]] RegionHeader next_header(Shape shape) const;
  /// Verifies that `region` is this store's next one, and adds it.
  void add_region(Region region);
  void drop_last_region() MCKV_REQUIRES(regions_mutex_) { --region_count_; }
  /// For a store that is being examined: these verify nothing.
  void set_region(std::size_t number, Region region);
  void set_shape(Shape shape) { first_header_.shape = static_cast<std::uint32_t>(shape); }

  /// Held to remove a region, and so to look at those that may be removed.
  mutable Mutex regions_mutex_{Rank::regions};

 private:
  static void read_ahead(std::string_view bytes) noexcept;

  Persistence persistence_;
  std::atomic<bool> reads_by_page_ = false;
  RegionHeader first_header_;
  std::array<Region, max_regions> regions_{};
  std::atomic<std::size_t> region_count_ = 0;
};

/// Where the catalog starts. Faults in what it says are reported here.
inline char* catalog_anchor(const Storage& storage) {
  return storage.region(0).data + anchor_page * page_bytes;
}

}  // namespace mckv::detail
