#pragma once

#include "files.h"

namespace mckv::adapter {

/// Deletes the store and the LevelDB database in `directory`, with the originals of conversions,
/// and then the directory if it can. It takes no space. If it is interrupted, what is left is whole
/// or does not open, and another call finishes. Failures are thrown.
void destroy_database(const fs::path& directory);

}  // namespace mckv::adapter
