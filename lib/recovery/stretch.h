#pragma once

#include <string_view>
#include <utility>

#include "run/group.h"

namespace mckv::detail {

/// Consecutive records of one chunk, which may be damaged.
struct Stretch {
  std::uint64_t run_id = 0;
  std::uint64_t version = 0;
  Position begin = 0;
  Position end = 0;        ///< It may lie beyond the chunk.
  std::string_view chunk;  ///< From its label on.
  /// Null if its groups are not packed, or their dictionary is lost.
  const Unpacker* unpacker = nullptr;
};

/// Reads a stretch, and steps over damage. A group's checksum holds only in its own place, so the
/// first one that holds after bad bytes is the next true group.
class StretchReader {
 public:
  explicit StretchReader(const Stretch& stretch)
      : stretch_(stretch), offset_(offset_of(group_of(stretch.begin))) {}

  /// The next intact record, which lasts until the next call; null at the end.
  const Record* next() {
    if (++index_ >= group_.records().size() && !next_group()) return nullptr;
    return position() < stretch_.end ? &group_.records()[index_] : nullptr;
  }

  /// These are of that record.
  [[nodiscard]] Position position() const { return position_of(address(), index_); }
  [[nodiscard]] const char* place() const { return stretch_.chunk.data() + offset_; }
  /// The first bad byte that was passed since the last call; null if none was.
  const char* take_damage() { return std::exchange(damage_, nullptr); }

 private:
  [[nodiscard]] Address address() const {
    return address_of(chunk_of(group_of(stretch_.begin)), offset_);
  }

  bool next_group() {
    if (!group_.records().empty()) offset_ += group_.size_bytes();
    for (; offset_ < stretch_.chunk.size() && position_of(address()) < stretch_.end;
         offset_ += record_alignment) {
      index_ = address() == group_of(stretch_.begin) ? index_in_group(stretch_.begin) : 0;
      if (group_.read(stretch_.chunk.substr(offset_), stretch_.version,
                      salt(stretch_.run_id, address()), stretch_.unpacker) &&
          index_ < group_.records().size()) {
        return true;
      }
      if (damage_ == nullptr) damage_ = place();
    }
    return false;
  }

  Stretch stretch_;
  std::size_t offset_;
  std::size_t index_ = 0;
  const char* damage_ = nullptr;
  Group group_;
};

}  // namespace mckv::detail
