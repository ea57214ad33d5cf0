// The check of a store, and its parts. Each adds what it finds to `findings`.
#pragma once

#include <functional>

#include "graph/stored_graph.h"
#include "recovery/bare_storage.h"
#include "recovery/findings.h"
#include "root/log_reader.h"

namespace mckv::detail {

/// Verifies the catalog and all that it leads to. If that adds no fault, the store opens.
void check_store(BareStorage& storage, Findings& findings, Meter& meter);

/// Verifies every run of a graph, and time ordering: along the path of each key, each copy is newer
/// than all those after it and older than the logs. Loading the graph has verified its shape.
void check_graph(const Storage& storage, const StoredGraph& graph, Findings& findings,
                 Meter& meter);

/// Verifies a log, and adds to `findings` all of it that counts. It tells a torn tail from damage
/// as replay does, but goes on after damage.
///
/// `last` is the timestamp that the log should follow, and is moved to the log's own last. It is
/// none while damage has left it unknown.
void check_log(const BareStorage& storage, LogReader& reader, std::optional<Timestamp>& last,
               Findings& findings);

/// The extents that the header of a log lists for a salvage; none if the list is damaged.
std::vector<Extent> listed_extents(const char* header, const Label& label);

/// Is shown a record, and where its group lies.
using VisitRecord = std::function<void(const Record& record, const char* place)>;

/// Verifies the checksums of a run's index, on which `keys` rely. Returns whether they all hold.
bool check_index(const Run& run, const Range& keys, Findings& findings);

/// Verifies both copies of a dictionary. Call it before its slices are checked.
void check_dictionary(const Dictionary& dictionary, const Storage& storage, Findings& findings);

/// Verifies a guide, on which `keys` rely: its checksums, and that it is what its tiers call for.
void check_guide(const Guide& guide, const Range& keys, Findings& findings);

/// Verifies a slice's labels, records and blobs against each other and against the catalog, and
/// that the index leads to each key if it is `index_intact`. Shows `visit` each intact record.
void check_slice(const Slice& slice, bool index_intact, Findings& findings, Meter& meter,
                 const VisitRecord& visit);

/// Verifies the value of a record whose kind is `blob`, and which lies at `place`.
void check_blob(const Storage& storage, const Record& record, const char* place,
                Findings& findings);

}  // namespace mckv::detail
