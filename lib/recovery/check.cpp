#include "recovery/check.h"

#include "engine/replay.h"
#include "graph/scan.h"
#include "record/keyspace_names.h"

namespace mckv::detail {
namespace {

/// All that the catalog names. Loading it finds any page that has two owners.
struct Inventory {
  explicit Inventory(BareStorage& storage)
      : space(storage),
        catalog(space, storage.moment() ? storage.moment()->commit : Commit::latest(storage)),
        graph(StoredGraph::load(catalog, space)) {}

  Space space;
  Catalog catalog;
  StoredGraph graph;
};

/// Calls `read`. If that meets damage, reports it as a loss of any keys and returns false.
template <class Read>
bool report_failure_of(const Storage& storage, Findings& findings, const Read& read) {
  try {
    read();
    return true;
  } catch (const Damage& damage) {
    const Fault& fault = damage.fault();
    findings.add_fault({fault.file, fault.offset}, fault.keys, fault.what);
  } catch (const Error& error) {
    if (error.code() != Code::corruption) throw;
    findings.add_fault(storage.locate(catalog_anchor(storage)), {}, error.status().message());
  }
  findings.losses.push_back({all_keys(), end_of_time});
  return false;
}

/// Verifies that each keyspace has a name and a label that agree, and that no key lies outside the
/// keyspaces. It takes a few seeks for each. The logs must have been replayed.
void check_names(Engine& engine, Findings& findings) {
  const Location place = engine.storage().locate(catalog_anchor(engine.storage()));
  const Epochs::Guard guard(engine.graph().epochs());
  const Instant instant(engine.graph().snapshots(), engine.graph().wall_clock().read());
  const Range keys = Range::from(own_prefix);
  Scan scan(engine.graph(), keys, instant);
  Prefix last;
  KeyspaceNames names;
  KeyspaceNames labels;
  scan.seek(Start::at({}));
  while (const Record record = scan.record()) {
    const Prefix prefix = Prefix::of(record.key());
    if (record.key() == last_prefix_key) {
      last = Prefix::of(record.value());
    } else if (record.key().starts_with(names_prefix)) {
      names[Prefix::of(record.value())] = record.key().substr(names_prefix.size());
    } else if (record.key().starts_with(compression_prefix)) {
      // A setting is sound whatever it names.
    } else if (!prefix.is_keyspace()) {
      labels[prefix.labelled()] = record.value();
    } else {
      if (!names.contains(prefix))
        findings.add_fault(place, prefix.stored({}), "there are keys in a keyspace with no name");
      scan.seek(Start::at(prefix.end().bytes()));
      continue;
    }
    scan.step(true);
  }
  if (names != labels || (!names.empty() && last < names.rbegin()->first))
    findings.add_fault(place, no_keys(), "the records of the keyspaces' names disagree");
}

/// Does what an open would, so that the two cannot disagree about the logs.
void rehearse_open(const BareStorage& storage, Findings& findings) {
  CheckReport& report = findings.report;
  Engine engine(storage.view(), {.read_only = true}, {.workers = Workers::none});
  const Replayed replayed = replay(engine);
  if (report.log_records != replayed.records)
    fail(Code::corruption, "the logs hold ", report.log_records,
         " intact records, but an open takes ", replayed.records);
  report.torn_tail = replayed.torn_tail;
  report.used_bytes = engine.graph().space().used_bytes();
  check_names(engine, findings);
}

}  // namespace

void check_store(BareStorage& storage, Findings& findings, Meter& meter) {
  std::optional<Inventory> inventory;
  findings.has_catalog = report_failure_of(
      storage, findings, [&] { with_stand_ins(storage, [&] { inventory.emplace(storage); }); });
  if (!findings.has_catalog) return;
  findings.report.used_bytes = inventory->space.used_bytes();

  check_graph(storage, inventory->graph, findings, meter);
  std::optional<Timestamp> last = inventory->graph.flushed;
  for (LogReader& reader : LogReader::for_all(inventory->graph.logs)) {
    if (const auto moment = storage.moment()) reader.stop_after(moment->clock);
    check_log(storage, reader, last, findings);
    meter.advance(reader.log().capacity_bytes());
  }
  inventory.reset();
  if (findings.report.ok() && !storage.moment()) {
    report_failure_of(storage, findings, [&] { rehearse_open(storage, findings); });
  }
}

}  // namespace mckv::detail
