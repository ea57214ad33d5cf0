// What callers ask to have written, checked against the limits.
#pragma once

#include <mckv/batch.h>
#include <mckv/options.h>

#include <string_view>

#include "base/record.h"

namespace mckv::detail {

struct Checked {
  static Entry put(std::string_view key, std::string_view value) {
    require_within("a value", value.size(), "max_value_bytes", max_value_bytes);
    return {Kind::value, checked_key(key), value};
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

/// The inside of a batch: for each entry a header, the key and the value.
class BatchReader {
 public:
  struct Header {
    std::uint16_t kind;
    std::uint16_t key_bytes;
    std::uint32_t value_bytes;
  };
  static_assert(sizeof(Header) == 8);

  explicit BatchReader(const Batch& batch) : entries_(batch.entries_) {}

  /// Calls `visit(entry)` for each entry.
  template <class Visit>
  void operator()(const Visit& visit) const {
    for (std::string_view rest = entries_; !rest.empty();) {
      const auto header = load<Header>(rest.data());
      rest.remove_prefix(sizeof header);
      visit(Entry{static_cast<Kind>(header.kind), rest.substr(0, header.key_bytes),
                  rest.substr(header.key_bytes, header.value_bytes)});
      rest.remove_prefix(std::size_t{header.key_bytes} + header.value_bytes);
    }
  }

  /// Adds `make_entry()` to the batch, or spoils it.
  template <class MakeEntry>
  static void add(Batch& batch, const MakeEntry& make_entry) noexcept {
    if (!batch.status_.ok()) return;
    batch.status_ = guarded([&] {
      const Entry entry = make_entry();
      Checked::require_within(
          "a batch", batch.size_bytes() + sizeof(Header) + entry.key.size() + entry.value.size(),
          "max_batch_bytes", max_batch_bytes);
      batch.entries_ += bytes_of(Header{static_cast<std::uint16_t>(entry.kind),
                                        static_cast<std::uint16_t>(entry.key.size()),
                                        static_cast<std::uint32_t>(entry.value.size())});
      batch.entries_.append(entry.key).append(entry.value);
      ++batch.size_;
    });
  }

 private:
  std::string_view entries_;
};

}  // namespace mckv::detail
