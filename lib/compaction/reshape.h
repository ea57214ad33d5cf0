#pragma once

#include "compaction/context.h"

namespace mckv::detail {

/// Splits `node` sideways if the policy finds it too large, or removes it if it is vacant. No
/// record is copied. Returns whether it did either.
bool reshape(Context& context, const NodePtr& node);

}  // namespace mckv::detail
