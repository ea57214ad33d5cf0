#pragma once

#include <span>

#include "graph/node.h"

namespace mckv::detail {

/// The most keys that one look ahead takes.
inline constexpr std::size_t lookahead_keys = 32;

/// Starts the cache misses that searches for `keys` are about to have in the hash indexes on their
/// paths, so that they overlap. It then puts in `records` what each search is likely to read next,
/// for the caller to fetch. It answers nothing, so it verifies nothing. Call it within an epoch.
void look_ahead(Node& root, std::span<const HashedKey> keys, std::span<std::string_view> records);

/// The same for one key, with its record fetched too.
void look_ahead(Node& root, const HashedKey& key);

}  // namespace mckv::detail
