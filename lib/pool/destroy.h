// Deleting a store. Its regions go from last to first, so what an interruption leaves is still
// known for a store: it is whole or it gives `corruption`, and it can be destroyed again.
#pragma once

#include <filesystem>

#include "pool/application_pool.h"

namespace mckv::detail {

void destroy_directory_store(const std::filesystem::path& path);
void destroy_attached_store(pmemobjpool* pool, pmemoid* anchor);

}  // namespace mckv::detail
