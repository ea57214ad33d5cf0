#pragma once

#include "compaction/workshop.h"

namespace mckv::detail {

/// Splits `node` sideways if the policy finds it too large, or removes it if it is vacant. No
/// record is copied. Returns whether it did either.
bool reshape(Workshop& shop, const NodePtr& node);

}  // namespace mckv::detail
