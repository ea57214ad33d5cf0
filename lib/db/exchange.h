// The writes that depend on what a key holds. They take the user's keys.
#pragma once

#include "db/store.h"

namespace mckv::detail {

Status compare_exchange(Store& store, std::string_view key,
                        std::optional<std::string_view> expected,
                        std::optional<std::string_view> desired);

/// Only what `change` throws is thrown.
Status update(const std::shared_ptr<Store>& handle, std::string_view key, ChangeRef change);

}  // namespace mckv::detail
