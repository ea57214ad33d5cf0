#pragma once

#include <mckv/options.h>

#include <filesystem>
#include <memory>

#include "pool/directory.h"
#include "pool/storage.h"

namespace mckv::detail {

/// The storage of a store that is a directory of pool files. Creates the first pool if there is
/// none and `options` allow it.
std::unique_ptr<Storage> open_directory_storage(const std::filesystem::path& path,
                                                const Options& options);

/// New storage in a directory on which `begin_copy` has been called, and which must outlive it.
/// Its pools get `mode`, less the umask.
std::unique_ptr<Storage> create_copy_storage(Directory& directory, const Options& options,
                                             mode_t mode);

}  // namespace mckv::detail
