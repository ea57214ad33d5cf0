// Putting a keyspace's prefix in front of what the user gave.
#pragma once

#include <array>
#include <string>
#include <string_view>

#include "record/keyspace_layout.h"

namespace mckv::detail {

/// A copy of a key behind a prefix. Only a very long one is put on the heap.
class StoredKey {
 public:
  StoredKey() = default;
  StoredKey(const Prefix& prefix, std::string_view key) { assign(prefix, key); }
  StoredKey(const StoredKey&) = delete;
  StoredKey& operator=(const StoredKey&) = delete;

  /// `key` must not view this.
  std::string_view assign(const Prefix& prefix, std::string_view key) {
    const std::size_t prefix_bytes = prefix.bytes().size();
    const std::size_t size_bytes = prefix_bytes + key.size();
    char* to = short_.data();
    if (size_bytes > short_.size()) [[unlikely]] {
      long_.resize(size_bytes);
      to = long_.data();
    }
    // A copy of a fixed length needs no call.
    std::copy_n(prefix.bytes().data(), max_prefix_bytes, to);
    std::copy(key.begin(), key.end(), to + prefix_bytes);
    return bytes_ = {to, size_bytes};
  }
  [[nodiscard]] std::string_view bytes() const { return bytes_; }

 private:
  std::string_view bytes_;
  std::string long_;
  std::array<char, 264> short_;
};

/// An entry of the user's, with stored keys. It views the user's value.
class StoredEntry {
 public:
  StoredEntry(const Prefix& prefix, const Entry& entry) : key_(prefix, entry.key), entry_(entry) {
    entry_.key = key_.bytes();
    if (!is_range(entry.kind)) return;
    entry_.value = end_.assign(entry.kind == Kind::range ? prefix : prefix.end(), entry.value);
    entry_.kind = Kind::range;
  }

  const Entry& operator*() const { return entry_; }

 private:
  StoredKey key_;
  StoredKey end_;
  Entry entry_;
};

}  // namespace mckv::detail
