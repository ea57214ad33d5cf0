#pragma once

#include <span>

#include "run/group.h"

namespace mckv::detail {

/// The part of a finished group that zstd is given.
inline std::string_view framed_part(std::string_view group) {
  return group.substr(0, group.size() - load<GroupHeader>(group.data()).entries_bytes())
      .substr(sizeof(GroupHeader));
}

/// Packs the groups of a run, one after another. For one thread at a time.
class GroupPacker {
 public:
  explicit GroupPacker(std::string_view dictionary) : packer_(dictionary) {}

  /// How large the next group should grow. The time to unpack one follows its packed size, so
  /// records that pack well share a larger one, and those that do not are grouped as usual.
  [[nodiscard]] std::size_t full_bytes() const { return full_bytes_; }
  /// Packs a finished group where it lies, if that is worth it. Returns the size that it then has.
  std::size_t pack(std::span<char> group, std::uint32_t place_salt);

 private:
  Packer packer_;
  std::string packed_;
  std::size_t full_bytes_ = max_group_bytes;
  std::size_t since_packed_ = 0;  // Groups, like the next.
  std::size_t to_skip_ = 0;
};

}  // namespace mckv::detail
