#pragma once

#include <mckv/options.h>

#include <memory>

#include "pool/storage.h"

struct pmemobjpool;
struct pmemoid;

namespace mckv::detail {

/// The storage of a store whose regions are objects in the application's pool. `*anchor` names a
/// table of them, which is created if it is null and `options` allow it.
std::unique_ptr<Storage> open_attached_storage(pmemobjpool* pool, pmemoid* anchor,
                                               const Options& options);

}  // namespace mckv::detail
