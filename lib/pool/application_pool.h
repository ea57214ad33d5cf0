// What can be found out about a libpmemobj pool that the application has open.
#pragma once

#include <sys/types.h>

#include <cstdint>
#include <filesystem>
#include <vector>

#include "pool/persistence.h"

struct pmemobjpool;
struct pmemoid;

namespace mckv::detail {

// Type numbers, by which an application that walks its objects can tell ours.
inline constexpr std::uint64_t table_type = 0x6d636b76'00000001;
inline constexpr std::uint64_t region_type = 0x6d636b76'00000002;

class ApplicationPool {
 public:
  /// One mapping of it. A pool set has one or more for each of its files.
  struct Part {
    char* data = nullptr;
    std::size_t size_bytes = 0;
    Device device;
    ino_t inode = 0;
    std::filesystem::path path;
  };

  /// Gives `invalid_argument` unless `anchor` lies in `pool`.
  ApplicationPool(pmemobjpool* pool, const pmemoid* anchor);

  /// In order of address; none if /proc is not mounted.
  [[nodiscard]] const std::vector<Part>& parts() const { return parts_; }
  [[nodiscard]] Device device() const;
  [[nodiscard]] bool has_replica() const;
  /// As in `Storage`.
  [[nodiscard]] mode_t readers() const;

  [[nodiscard]] bool holds(pmemoid object, std::uint64_t type) const;
  /// The table of regions that `anchor` names. Gives `not_found` if it is null, and
  /// `invalid_argument` if it names something else.
  [[nodiscard]] pmemoid* table(const pmemoid* anchor) const;

 private:
  pmemobjpool* pool_;
  std::vector<Part> parts_;
};

/// A lock on an attached store. libpmemobj keeps other processes out of the pool, so one within the
/// process is enough. It goes by the store's table, since an anchor can be moved or copied.
class TableLock : Immovable {
 public:
  /// Gives `busy` if it cannot be had.
  TableLock(const pmemoid* table, bool exclusive);
  ~TableLock();

 private:
  const pmemoid* table_;
};

}  // namespace mckv::detail
