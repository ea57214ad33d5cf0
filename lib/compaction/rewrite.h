// Merging a buffer's tiers in place. Searches cannot tell, and newer tiers may arrive meanwhile.
#pragma once

#include <string_view>

#include "compaction/context.h"

namespace mckv::detail {

/// Merges wherever the policy finds too many tiers in `node`.
void merge_crowded(Context& context, const NodePtr& node);

struct CompactedPath {
  Range keys = all_keys();  ///< Those of the buffer at its bottom.
  Changed changed;
};

/// Moves all that is on the path of `key` to its bottom, and merges it there into one tier with
/// no dead copy.
[[nodiscard]] CompactedPath compact_path(Context& context, std::string_view key);

}  // namespace mckv::detail
