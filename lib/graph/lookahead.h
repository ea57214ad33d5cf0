#pragma once

#include <span>

#include "graph/node.h"

namespace mckv::detail {

/// The most keys that one look ahead takes.
inline constexpr std::size_t lookahead_keys = 32;

/// Starts the cache misses that searches for `keys` are about to have, so that they overlap: first
/// those of the hash indexes on their paths, and then those of the records. It answers nothing, so
/// it verifies nothing. Call it within an epoch.
void look_ahead(Node& root, std::span<const HashedKey> keys);

/// Fetches what a seek of `key` will read in DRAM, for all of the tiers on its path at once.
void look_ahead_of_seek(Node& root, std::string_view key);

}  // namespace mckv::detail
