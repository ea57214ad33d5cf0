// What a writer brings to the root.
#pragma once

#include <cstdint>
#include <string_view>

#include "base/key.h"
#include "base/record.h"

namespace mckv::detail {

/// One record to be, with its hashing done. It views the writer's bytes.
struct Update {
  Update(Kind of_kind, std::string_view of_key, std::string_view of_value)
      : Update(of_kind, HashedKey(of_key), of_value) {}
  Update(Kind of_kind, HashedKey of_key, std::string_view of_value)
      : kind(of_kind), key(of_key), value(of_value), digest(record_digest(key.hash, value)) {}

  Kind kind;
  HashedKey key;
  std::string_view value;
  std::uint64_t digest;
};

/// The room that one atomic write needs.
struct Demand {
  std::size_t size_bytes = 0;
  std::size_t records = 0;
  std::size_t ranges = 0;
  bool erases_only = true;

  void add(Kind kind, std::size_t key_bytes, std::size_t value_bytes) {
    size_bytes += record_bytes(key_bytes, value_bytes);
    ++records;
    if (is_range(kind)) ++ranges;
    if (kind == Kind::value || kind == Kind::blob) erases_only = false;
  }
};

}  // namespace mckv::detail
