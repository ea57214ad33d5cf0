// A whole check or salvage of one store, on a device that may fail as it is read.
#pragma once

#include <filesystem>

#include "recovery/salvage.h"
#include "recovery/suspect_storage.h"

namespace mckv::detail {

WithKeyspaces<CheckReport> examine(SuspectStorage& storage, Meter& meter);

/// Makes a new store at `into` of all that can be read. If that is empty it only counts the keys,
/// and only of a store that is sound.
WithKeyspaces<RecoveryReport> salvage_into(SuspectStorage& storage,
                                           const std::filesystem::path& into, Meter& meter);

/// Turns stored keys into those of the users' keyspaces.
WithKeyspaces<RecoveryReport> report_for_users(CheckReport found, const Salvaged& salvaged);

}  // namespace mckv::detail
