// The files of a `Folder`.
#pragma once

#include "replica/disk.h"

namespace mckv::replica {

/// `flags` are those of `open`.
std::unique_ptr<File> open_system_file(const std::string& path, int flags);
/// As `Disk::open_to_append`.
std::unique_ptr<File> open_appended_file(const std::string& path);

}  // namespace mckv::replica
