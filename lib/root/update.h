// What a writer brings to the root.
#pragma once

#include <cstdint>
#include <string_view>

#include "record/key.h"
#include "record/log_record.h"

namespace mckv::detail {

/// One record to be, with its hashing done.
struct Update : Entry {
  explicit Update(const Entry& entry) : Update(entry, hash_of_key(entry.key)) {}
  /// It copies word by word. A wider load would wait for the stores that have just made `entry`.
  Update(const Entry& entry, std::uint64_t its_key_hash)
      : Entry{entry.kind,
              {entry.key.data(), entry.key.size()},
              {entry.value.data(), entry.value.size()},
              entry.expires},
        key_hash(its_key_hash),
        digest(record_digest(its_key_hash, entry.value, entry.expires)) {}

  std::uint64_t key_hash;
  std::uint64_t digest;
};

/// The room that one atomic write needs.
struct Demand {
  std::size_t size_bytes = 0;
  std::size_t records = 0;
  std::size_t ranges = 0;
  bool erases_only = true;

  void add(const Entry& entry) {
    size_bytes += record_bytes(entry.key.size(), entry.value.size(), entry.expires != never);
    ++records;
    if (is_range(entry.kind)) ++ranges;
    if (has_value(entry.kind)) erases_only = false;
  }
};

}  // namespace mckv::detail
