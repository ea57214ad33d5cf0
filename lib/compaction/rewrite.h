// Merging a buffer's tiers in place. Searches cannot tell, and newer tiers may arrive meanwhile.
#pragma once

#include <string_view>

#include "compaction/context.h"

namespace mckv::detail {

/// Merges wherever the policy finds too many tiers in `node`.
void merge_crowded(Context& context, const NodePtr& node);

/// Moves all that is on the path of `key` to its bottom, and merges it there into one tier with
/// no dead copy. Returns the keys of that bottom buffer.
Range compact_path(Context& context, std::string_view key);

}  // namespace mckv::detail
