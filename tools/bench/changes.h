#pragma once

#include "cliffs/cliff.h"

namespace mckv::bench {

/// Backups against RocksDB's backup engine, and what feeds cost.
std::vector<Cliff> change_cases();

}  // namespace mckv::bench
