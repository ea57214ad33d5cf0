#pragma once

#include "files.h"
#include "log.h"

namespace mckv::adapter {

/// If the store in `directory` is damaged, puts a salvage in its place and keeps the damaged pools.
/// Failures are thrown, and lose nothing.
void repair_store(const fs::path& directory, const Log& log);

}  // namespace mckv::adapter
