// Keyspaces share one ordered set of *stored keys*: a keyspace's prefix, then the user's key. So
// one log, one clock and one graph serve them all, and a keyspace is only a range of that set.
#pragma once

#include <mckv/options.h>

#include <cstdint>
#include <string_view>

#include "base/hash.h"

namespace mckv::detail {

/// Version 1 of the format had only this keyspace, and did not store its prefix.
inline constexpr std::string_view default_prefix{"\0", 1};
/// For what the store keeps about itself. The prefixes of named keyspaces all sort after it.
inline constexpr std::string_view own_prefix = "\1";

inline constexpr std::size_t max_prefix_bytes = 8;

/// The default prefix is left out, so that the indexes of version 1 still serve.
inline std::uint64_t hash_of_key(std::string_view key) {
  if (key.starts_with(default_prefix.front())) key.remove_prefix(default_prefix.size());
  return hash(key);
}

}  // namespace mckv::detail
