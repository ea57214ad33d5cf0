#pragma once

#include "cliffs/cliff.h"

namespace mckv::bench {

/// The cliffs, and then the case of readers in another process, which needs LMDB.
std::vector<Cliff> all_cases();

}  // namespace mckv::bench
