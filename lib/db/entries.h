// From what the user gave to an entry: checked against the limits, and behind a keyspace's prefix.
#pragma once

#include <mckv/options.h>

#include <string>
#include <string_view>

#include "base/error.h"
#include "record/key_buffer.h"
#include "record/keyspace_layout.h"

namespace mckv::detail {

struct Checked {
  static Entry put(std::string_view key, std::string_view value) {
    require_within("a value", value.size(), "max_value_bytes", max_value_bytes);
    return {Kind::value, checked_key(key), value};
  }
  static Entry put(std::string_view key, std::string_view value, Time expires) {
    static_assert(Time::max().time_since_epoch() == std::chrono::nanoseconds(never));
    Entry entry = put(key, value);
    // The store's clock is always positive, so all earlier times are alike.
    entry.expires = std::max<WallTime>(1, expires.time_since_epoch().count());
    return entry;
  }
  static Entry erase(std::string_view key) { return {Kind::tombstone, checked_key(key), {}}; }
  static Entry erase_range(const Range& range) {
    const auto bound = [](const std::optional<std::string>& given) {
      return given ? checked_key(*given) : std::string_view();
    };
    return {range.end ? Kind::range : Kind::range_to_last, bound(range.begin), bound(range.end)};
  }

  static std::string_view checked_key(std::string_view key) {
    require_within("a key", key.size(), "max_key_bytes", max_key_bytes);
    return key;
  }
  static void require_within(const char* what, std::size_t size_bytes, const char* limit,
                             std::size_t limit_bytes) {
    if (size_bytes <= limit_bytes) [[likely]]
      return;
    fail(Code::invalid_argument, what, " of ", size_bytes, " bytes is over the limit of ",
         limit_bytes, " (", limit, ")");
  }
};

/// A copy of a key behind a prefix.
class StoredKey : Immovable {
 public:
  StoredKey() = default;
  StoredKey(const Prefix& prefix, std::string_view key) { assign(prefix, key); }

  /// `key` must not view this.
  std::string_view assign(const Prefix& prefix, std::string_view key) {
    assert(key.empty() || key.data() != bytes_.data());
    const std::size_t prefix_bytes = prefix.bytes().size();
    const std::size_t size_bytes = prefix_bytes + key.size();
    char* const to = buffer_.make_room(size_bytes);
    // A copy of a fixed length needs no call.
    std::copy_n(prefix.bytes().data(), max_prefix_bytes, to);
    std::copy(key.begin(), key.end(), to + prefix_bytes);
    return bytes_ = {to, size_bytes};
  }
  [[nodiscard]] std::string_view bytes() const { return bytes_; }

 private:
  std::string_view bytes_;
  KeyBuffer buffer_;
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

/// An expiry, as users see it.
inline std::optional<Time> expiry_of(WallTime expires) {
  if (expires == never) return std::nullopt;
  return Time(std::chrono::nanoseconds(expires));
}

}  // namespace mckv::detail
