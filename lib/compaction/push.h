// Moving copies down: the paper's `compact`, over the store's nodes. No record is copied on the
// way. Each call goes on down one path for as long as it finds a node at capacity.
#pragma once

#include <string_view>

#include "compaction/context.h"

namespace mckv::detail {

/// From `sealed`: its oldest memtable, which has been sorted into `tier`.
[[nodiscard]] Changed push_memtable(Context& context, const TierPtr& tier);
/// From a stored node, if it is at capacity.
[[nodiscard]] Changed push_if_full(Context& context, const NodePtr& node);
/// From a stored node's buffer for `key`, full or not, if it has an edge.
[[nodiscard]] Changed push_buffer(Context& context, const NodePtr& node, std::string_view key);

}  // namespace mckv::detail
