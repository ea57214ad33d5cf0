#pragma once

#include "compaction/context.h"

namespace mckv::detail {

/// Splits `node` sideways if the policy finds it too large, or removes it if it is vacant. No
/// record is copied. Nothing has changed if it did neither.
[[nodiscard]] Changed reshape(Context& context, const NodePtr& node);

}  // namespace mckv::detail
