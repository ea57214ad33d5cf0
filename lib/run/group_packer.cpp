#include "run/group_packer.h"

#include <algorithm>

#include "run/packed_entries.h"

namespace mckv::detail {
namespace {

/// Unpacking a group takes about as long as its packed size and this part of its raw size. Groups
/// grow until that comes to `aimed_effort_bytes`, which is a microsecond or two.
constexpr std::size_t raw_effort_part = 8;
constexpr std::size_t aimed_effort_bytes = 540;
/// In a stretch that will not shrink it skips this part of the groups that have passed, up to a
/// limit.
constexpr std::size_t skipped_part = 3;
constexpr std::size_t most_skipped_groups = 512;

}  // namespace

std::size_t GroupPacker::pack(std::span<char> group, std::uint32_t place_salt) {
  ++since_packed_;
  if (to_skip_ != 0) {
    --to_skip_;
    return group.size();
  }
  auto header = load<GroupHeader>(group.data());
  const std::string_view records = framed_part({group.data(), group.size()});
  packed_ = bytes_of(header.words);
  pack_entries(header, records.data() + records.size(), packed_);
  packed_ += packer_.pack(records).substr(frame_magic.size());
  packed_.resize(round_up(packed_.size(), record_alignment));
  const std::size_t size_bytes = sizeof header + packed_.size();
  const std::size_t fitting_bytes =
      aimed_effort_bytes * group.size() / (size_bytes + group.size() / raw_effort_part);
  full_bytes_ =
      std::clamp((3 * full_bytes_ + fitting_bytes) / 4, max_group_bytes, max_raw_group_bytes);
  if (!is_worth_packing(group.size(), size_bytes)) {
    to_skip_ = std::min(since_packed_ / skipped_part, most_skipped_groups);
    return group.size();
  }
  since_packed_ = 0;

  header.words = static_cast<std::uint16_t>(size_bytes / record_alignment);
  header.form |= GroupHeader::packed_flag;
  store(group.data(), header);
  packed_.copy(&group[sizeof header], packed_.size());
  store(group.data(), checksum({&group[4], size_bytes - 4}, place_salt));
  return size_bytes;
}

}  // namespace mckv::detail
