#pragma once

#include <cstdint>
#include <map>
#include <optional>
#include <set>
#include <utility>

#include "pool/storage.h"

namespace mckv::detail {

/// A set of pages, kept as the fewest extents. Not thread-safe.
class ExtentSet {
 public:
  /// None of its pages may be in the set. If memory runs out they are left out of it.
  void insert(Extent extent) noexcept;
  /// Returns false, and changes nothing, unless all of its pages are in the set. If memory runs out
  /// as it cuts an extent in two, the second part is left out of the set.
  bool remove(Extent extent) noexcept;
  /// Moves the pages of the regions from `first` on to `other`, which must have none of theirs.
  void move_regions(std::uint32_t first, ExtentSet& other) noexcept;

  /// `pages` from the smallest extent that has as many, or else all of the largest.
  [[nodiscard]] std::optional<Extent> best_fit(std::size_t pages) const;
  /// The same from the lowest extent that has `least` pages.
  [[nodiscard]] std::optional<Extent> first_fit(std::size_t least, std::size_t pages) const;
  /// The highest extent that starts before `start`.
  [[nodiscard]] std::optional<Extent> last_before(std::uint64_t start) const;

  /// The first of the set's pages that are in `extent`, and as many as follow it there.
  [[nodiscard]] std::optional<Extent> first_within(Extent extent) const;
  [[nodiscard]] std::size_t pages_from_region(std::uint32_t first) const;

  template <class Visit>
  void for_each(const Visit& visit) const {
    for (const auto& [start, extent] : by_start_) visit(extent);
  }
  [[nodiscard]] std::size_t size_bytes() const { return pages_ * page_bytes; }

 private:
  using ByStart = std::map<std::uint64_t, Extent>;
  using BySize = std::set<std::pair<std::size_t, std::uint64_t>>;

  void erase(ByStart::const_iterator place) noexcept;

  ByStart by_start_;
  BySize by_size_;
  // From the last extent that was erased, so that joining or shortening one needs no memory.
  ByStart::node_type spare_start_;
  BySize::node_type spare_size_;
  std::size_t pages_ = 0;
};

}  // namespace mckv::detail
