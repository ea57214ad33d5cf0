#pragma once

#include <array>
#include <string>
#include <string_view>

#include "base/immovable.h"

namespace mckv::detail {

/// Room for one key. Only a very long one is put on the heap.
class KeyBuffer : Immovable {
 public:
  /// It may be written for this much past the end, so that a short copy can have a fixed length.
  static constexpr std::size_t slack_bytes = 32;

  /// Where a key of that size goes. What it held is lost.
  char* make_room(std::size_t size_bytes) {
    if (size_bytes + slack_bytes <= short_.size()) [[likely]]
      return short_.data();
    long_.resize(size_bytes + slack_bytes);
    return long_.data();
  }
  /// `key` must not view this.
  std::string_view assign(std::string_view key) {
    char* const to = make_room(key.size());
    key.copy(to, key.size());
    return {to, key.size()};
  }

 private:
  std::string long_;
  std::array<char, 264 + slack_bytes> short_;
};

}  // namespace mckv::detail
