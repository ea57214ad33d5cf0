#pragma once

#include "recovery/bare_storage.h"
#include "recovery/findings.h"

namespace mckv::detail {

/// Verifies the catalog and all that it leads to. If that adds no fault, the store opens.
void check_store(BareStorage& storage, Findings& findings, Meter& meter);

}  // namespace mckv::detail
