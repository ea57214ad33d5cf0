// What LevelDB's programs expect of a database's directory, and mckv's own calls do not offer.
// These throw `std::system_error` when the file system fails them.
#pragma once

#include <mckv/status.h>

#include <filesystem>

namespace mckv::adapter {

/// Whether it has any of the files in which LevelDB keeps data.
bool holds_leveldb(const std::filesystem::path& directory);
bool holds_store(const std::filesystem::path& directory);

/// Makes an empty store in a directory that holds other files, unless someone else does first.
Status create_among_other_files(const std::filesystem::path& directory);

/// Puts a salvage of the damaged store in its place, in one step. The damaged files go to `lost`
/// inside it.
Status replace_with_salvage(const std::filesystem::path& directory);

}  // namespace mckv::adapter
