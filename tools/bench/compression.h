#pragma once

#include "cliffs/cliff.h"

namespace mckv::bench {

/// Real records against RocksDB, for the sets that this machine has; and values that do not shrink.
std::vector<Cliff> compression_cases();

}  // namespace mckv::bench
