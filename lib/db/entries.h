// What callers ask to have written, checked against the limits.
#pragma once

#include <mckv/options.h>

#include <string_view>

#include "base/error.h"
#include "record/record.h"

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

/// An expiry, as users see it.
inline std::optional<Time> expiry_of(WallTime expires) {
  if (expires == never) return std::nullopt;
  return Time(std::chrono::nanoseconds(expires));
}

}  // namespace mckv::detail
