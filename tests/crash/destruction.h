#pragma once

#include "crash/trial.h"

namespace mckv::test {

/// A workload that destroys what an interrupted backup has left. That must never pass for a store,
/// and destroying it again must finish the work.
void destroy_unfinished_copy(Driver& driver);

}  // namespace mckv::test
