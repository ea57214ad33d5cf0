#pragma once

#include <functional>
#include <string_view>

#include "recovery/findings.h"

namespace mckv::detail {

using PutKey = std::function<void(std::string_view key, std::string_view value)>;

/// Merges the remains of a store: of each key's readable copies the newest wins, wherever it lay.
/// Gives `put` the live keys in order. It needs memory for each chunk, and none for each key.
RecoveryReport salvage(const Storage& storage, Findings& findings, Meter& meter, const PutKey& put);

}  // namespace mckv::detail
