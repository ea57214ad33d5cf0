// Cases in which one program fills a store and reads it, on mckv and on a peer.
#pragma once

#include "cliffs/cliff.h"

namespace mckv::bench {

/// Those that the build has the parts for: a program of LevelDB, and one in Python.
std::vector<Cliff> program_cases();

}  // namespace mckv::bench
