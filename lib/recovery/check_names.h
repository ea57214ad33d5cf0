#pragma once

#include "engine/engine.h"
#include "recovery/findings.h"

namespace mckv::detail {

/// Verifies that each keyspace has a name and a label that agree, and that no key lies outside the
/// keyspaces. It takes a few seeks for each. The logs must have been replayed.
void check_names(Engine& engine, Findings& findings);

}  // namespace mckv::detail
