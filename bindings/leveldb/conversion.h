// Gives a directory that has other files its store. Failures are thrown, and lose nothing.
#pragma once

#include <leveldb/env.h>

#include "original.h"

namespace mckv::adapter {

/// Converts the LevelDB database that is there, or makes an empty store if there is neither kind.
/// With both kinds it keeps the store, unless the database has records that the user has not
/// rejected. `logger` is the program's, and may be null.
void provide_store(const fs::path& directory, Original::Damage damage, leveldb::Logger* logger);

}  // namespace mckv::adapter
