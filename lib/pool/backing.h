// Which pages of a pool file have blocks behind them, so that touching them cannot raise SIGBUS.
//
// On a disk, a write to one mapped page takes blocks for its whole folio, which is an aligned part
// of the file of up to 2 MiB. So there blocks are taken and given back in *units* of that size, and
// a page may be written only while all of its unit is backed. On tmpfs a unit is one page, but even
// a read takes memory for a hole. For one thread at a time.
#pragma once

#include <vector>

#include "os/file.h"
#include "pool/extent_set.h"

namespace mckv::detail {

class Backing {
 public:
  /// Where the pages are.
  struct Place {
    std::uint32_t number;
    std::size_t file_offset;
    Region region;
  };

  /// No unit of a disk counts as backed at first. `file` must outlive this.
  Backing(const File& file, Place place, Device device, bool writable);

  // These are as in `Storage`.
  std::vector<Extent> find_backed();
  Extent back(Extent extent);
  [[nodiscard]] bool is_backed(Extent extent) const;
  [[nodiscard]] Extent punchable(Extent extent) const;
  void punch(Extent extent) noexcept;
  void strip(Extent extent) const noexcept;
  void make_readable(Extent extent);

  /// Drops what a disk's cache holds of the extent's units, so that they come back page by page.
  void forget_cached(Extent extent) const noexcept;

  /// For a follower, whose writer may fill any hole. After the second, `make_readable` does nothing
  /// and what it has hidden is seen again.
  void find_holes();
  void forget_holes();

  /// For a new pool.
  void punch_all_but_headers() const noexcept;

 private:
  /// The part of the file from the start of the region, in bytes.
  using Span = File::Span;

  [[nodiscard]] Extent extent_of(Span span) const;
  /// The part of the region that lies in `span` of the file.
  [[nodiscard]] Span in_region(Span span) const;
  /// The file goes on a little past the region, and the last unit with it.
  [[nodiscard]] std::size_t file_end(std::size_t end) const;
  void allocate(Span span) const;
  void ask_for_huge_pages(Span span) const;

  const File& file_;
  Place place_;
  Device device_;
  bool writable_;
  std::size_t file_bytes_;
  std::size_t unit_bytes_;
  std::vector<bool> backed_;  // For each unit of a disk.
  ExtentSet holes_;           // On tmpfs: those that the file had when it was opened.
  std::vector<Extent> hidden_;
};

}  // namespace mckv::detail
