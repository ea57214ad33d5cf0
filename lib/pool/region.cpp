#include "pool/region.h"

#include <algorithm>

#include "base/error.h"
#include "base/hash.h"

namespace mckv::detail {
namespace {

std::uint64_t checksum_of(const RegionHeader& header) {
  return hash(bytes_of(header).substr(0, offsetof(RegionHeader, checksum)));
}

/// An upgrade changes two words, the version and the checksum, and a crash may keep either alone.
bool is_half_upgraded(RegionHeader header) {
  if (header.version < first_format_version || header.version > format_version) return false;
  for (header.version = first_format_version; header.version <= format_version; ++header.version) {
    if (header.checksum == checksum_of(header)) return true;
  }
  return false;
}

}  // namespace

void upgrade_region(Region region, const Persistence& persistence) {
  auto header = load<RegionHeader>(region.data);
  header.version = format_version;
  header.checksum = checksum_of(header);
  if (bytes_of(header) != std::string_view(region.data, sizeof header)) store(region.data, header);
  // Even so: the writer that upgraded it may have died before this.
  persistence.write_back({region.data, sizeof header});
}

void format_region(Region region, RegionHeader header, const Persistence& persistence) {
  header.size_bytes = region.size_bytes;
  header.checksum = checksum_of(header);
  store(region.data, header);
  if (header.number == 0) {
    // An object in an application's pool may hold what an earlier store kept beside that word.
    char* anchor = region.data + anchor_page * page_bytes;
    std::fill_n(anchor, line_bytes, 0);
    store(anchor, CommitWord{}.encode());
  }
  // Both must be durable before the region can be found.
  persistence.write_back({region.data, first_free_page * page_bytes});
}

std::optional<RegionHeader> intact_region_header(const char* data, const std::string& name) {
  const auto header = load<RegionHeader>(data);
  if (header.magic != RegionHeader::expected_magic ||
      (header.checksum != checksum_of(header) && !is_half_upgraded(header))) {
    return std::nullopt;
  }
  if (header.version < first_format_version || header.version > format_version) {
    fail(Code::unsupported, name, " has format version ", header.version,
         ", and this library reads versions up to ", format_version, "; use a newer mckv");
  }
  if (header.features != 0 || header.shape > static_cast<std::uint32_t>(Shape::differential)) {
    fail(Code::unsupported, name, " uses features that this library lacks; use a newer mckv");
  }
  return header;
}

RegionHeader read_region_header(Region region, const std::string& name) {
  if (region.size_bytes < first_free_page * page_bytes) {
    fail(Code::corruption, name, " is truncated: it is too short to hold a header");
  }
  const auto header = intact_region_header(region.data, name);
  if (!header) fail(Code::corruption, name, " has a damaged header, or is not an mckv pool");
  if (header->size_bytes != region.size_bytes) {
    fail(Code::corruption, name, " is truncated or extended: it should hold ", header->size_bytes,
         " bytes of pages, and holds ", region.size_bytes);
  }
  return *header;
}

std::uint64_t CommitWord::encode() const {
  const std::uint32_t low = lines << 1 | journal;
  return std::uint64_t{salt(RegionHeader::expected_magic, low)} << 32 | low;
}

bool CommitWord::decode(std::uint64_t word) {
  journal = word & 1;
  lines = static_cast<std::uint32_t>(word) >> 1;
  return encode() == word;
}

}  // namespace mckv::detail
