#pragma once

#include <functional>

#include "recovery/findings.h"
#include "run/slice.h"

namespace mckv::detail {

/// Is shown a record, and where its group lies.
using VisitRecord = std::function<void(const Record& record, const char* place)>;

/// Verifies the checksums of a run's index, on which `keys` rely. Returns whether they all hold.
bool check_index(const Run& run, const Range& keys, Findings& findings);

/// Verifies a slice's labels, records and blobs against each other and against the catalog, and
/// that the index leads to each key if it is `index_intact`. Shows `visit` each intact record.
void check_slice(const Slice& slice, bool index_intact, Findings& findings, Meter& meter,
                 const VisitRecord& visit);

/// Verifies the value of a record whose kind is `blob`, and which lies at `place`.
void check_blob(const Storage& storage, const Record& record, const char* place,
                Findings& findings);

}  // namespace mckv::detail
