#pragma once

#include <mckv/stats.h>

#include <map>
#include <string>

#include "record/keyspace_layout.h"

namespace mckv::detail {

/// The named keyspaces of a store at one instant.
using KeyspaceNames = std::map<Prefix, std::string>;

inline std::vector<std::string> sorted_names(const KeyspaceNames& names) {
  std::vector<std::string> sorted;
  for (const auto& named : names) sorted.push_back(named.second);
  std::sort(sorted.begin(), sorted.end());
  return sorted;
}

/// Some stored keys, as users know them.
inline KeyspaceRanges ranges_by_keyspace(const Range& stored, const KeyspaceNames& names) {
  KeyspaceRanges ranges;
  if (auto keys = Prefix().users(stored)) ranges.push_back({{}, std::move(*keys)});
  auto named = names.lower_bound(Prefix::of(stored.begin ? *stored.begin : std::string_view()));
  for (; named != names.end() && (!stored.end || named->first.bytes() < *stored.end); ++named) {
    if (auto keys = named->first.users(stored)) ranges.push_back({named->second, std::move(*keys)});
  }
  return ranges;
}

/// The same for the default keyspace alone. It is empty if they are all elsewhere.
inline Range default_keys(const Range& stored) {
  return Prefix().users(stored).value_or(Range{std::string(), std::string()});
}

}  // namespace mckv::detail
