#pragma once

#include "cliffs/cliff.h"

namespace mckv::bench {

/// Readers in another process, beside LMDB's.
Cliff follower_case();

}  // namespace mckv::bench
