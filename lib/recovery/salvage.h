#pragma once

#include <functional>

#include "record/keyspace_names.h"
#include "record/range_set.h"
#include "recovery/bare_storage.h"
#include "recovery/findings.h"

namespace mckv::detail {

using PutEntry = std::function<void(const Entry& entry)>;

/// What a salvage has kept and lost. Its ranges are of stored keys.
struct Salvaged {
  std::uint64_t keys = 0;
  RangeSet lost{};
  RangeSet stale{};
  KeyspaceNames names{};
  std::vector<std::string> renamed{};
};

/// Finds the remains of a store that has no catalog: chunks and logs by their labels, and range
/// tombstones in whichever commits can be read. Some may be dead, so it adds no faults.
void scavenge(BareStorage& storage, Findings& findings, Meter& meter);

/// Merges the remains of a store: of each key's readable copies the newest wins, wherever it lay.
/// Gives `put` the live keys in order, and then records that name each keyspace. It needs memory
/// for each chunk and each keyspace, and none for each key.
Salvaged salvage(const Storage& storage, Findings& findings, Meter& meter, const PutEntry& put);

}  // namespace mckv::detail
