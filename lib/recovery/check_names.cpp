#include "recovery/check_names.h"

#include "graph/scan.h"
#include "record/keyspace_names.h"

namespace mckv::detail {

void check_names(Engine& engine, Findings& findings) {
  const Location place = engine.storage().locate(catalog_anchor(engine.storage()));
  const Epochs::Guard guard(engine.graph().epochs());
  const Instant instant(engine.graph().snapshots(), engine.graph().wall_clock().read());
  Scan scan(engine.graph(), Range::from(own_prefix), instant);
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

}  // namespace mckv::detail
