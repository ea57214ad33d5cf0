#pragma once

#include "recovery/bare_storage.h"
#include "recovery/findings.h"

namespace mckv::detail {

/// Finds the remains of a store that has no catalog: chunks and logs by their labels, and range
/// tombstones in whichever commits can be read. Some may be dead, so it adds no faults.
void scavenge(BareStorage& storage, Findings& findings, Meter& meter);

}  // namespace mckv::detail
