// A region is one large libpmemobj object, which the store cuts into pages. Its first page holds
// the header, and in region 0 the second page holds the catalog's anchor.
#pragma once

#include <mckv/options.h>

#include <cstdint>
#include <optional>
#include <string>

#include "base/coding.h"
#include "pool/persistence.h"
#include "record/keyspace.h"

namespace mckv::detail {

inline constexpr std::size_t page_bytes = 4 * kib;
inline constexpr std::size_t anchor_page = 1;
/// Pages before this one are never allocated, in any region.
inline constexpr std::size_t first_free_page = 2;
inline constexpr std::size_t max_regions = 1024;
inline constexpr std::uint32_t first_format_version = 1;
/// The version that last changed how logs and runs hold their records. They are marked with it.
inline constexpr std::uint32_t record_version = 2;
/// That of the runs that are *packed*: their groups may be compressed.
inline constexpr std::uint32_t packed_version = 3;
/// The newest, which is that of every store that this library has opened for writing.
inline constexpr std::uint32_t format_version = 3;

/// What stands before each key that `version` of the format stores.
constexpr std::string_view implied_prefix(std::uint64_t version) {
  return version == first_format_version ? default_prefix : std::string_view();
}

struct Region {
  char* data = nullptr;
  std::size_t size_bytes = 0;
};

/// Every format version keeps this layout, so that an old library can name a newer store.
struct RegionHeader {
  static constexpr std::uint64_t expected_magic = 0x6c6f6f70'766b636d;  // "mckvpool"

  std::uint64_t magic = expected_magic;
  std::uint32_t version = format_version;
  std::uint32_t features = 0;  ///< A reader must know every bit that is set. None is defined.
  std::uint64_t store_id = 0;
  std::uint32_t number = 0;
  std::uint32_t shape = 0;
  std::uint64_t size_bytes = 0;
  std::uint64_t pool_hash = 0;  ///< Of the fixed part of PMDK's header; 0 in an attached store.
  std::uint64_t reserved = 0;
  std::uint64_t checksum = 0;
};
static_assert(sizeof(RegionHeader) == line_bytes);

/// Durably writes `header`, and in region 0 an empty catalog.
void format_region(Region region, RegionHeader header, const Persistence& persistence);

/// Durably marks the first region of an older store as this version's, so that older libraries
/// refuse the store. Call it before anything new to this version is written.
void upgrade_region(Region region, const Persistence& persistence);

/// The header at `data` if it is intact. Gives `unsupported`, naming the region as `name`, if it
/// is that of a newer format.
std::optional<RegionHeader> intact_region_header(const char* data, const std::string& name);

/// Gives `corruption` or `unsupported`, naming the region as `name`, if the header cannot be used.
RegionHeader read_region_header(Region region, const std::string& name);

/// The catalog's commit point, which is the first word of its anchor.
struct CommitWord {
  std::uint32_t journal = 0;  ///< Which of the anchor's two journals is in use.
  std::uint32_t lines = 0;    ///< How much of it is committed.

  [[nodiscard]] std::uint64_t encode() const;
  /// False if `word` is damaged.
  bool decode(std::uint64_t word);
};

}  // namespace mckv::detail
