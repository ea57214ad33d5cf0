#include "repair.h"

#include <mckv/recovery.h>

#include "failure.h"
#include "workshop.h"

namespace mckv::adapter {

void repair_store(const fs::path& directory, const Log& log) {
  if (require(recover(directory)).found.ok()) return;

  const Workshop workshop(directory);
  const PoolLock followers(directory, PoolLock::Against::followers);
  // A salvage locks the directory that it reads, and must lie outside it. Links see to both.
  const fs::path damaged = workshop.links_to(Contents(directory).pools);
  const RecoveryReport salvage = require(recover(damaged, workshop.new_store()));
  const PoolLock other_hosts(directory, PoolLock::Against::other_hosts);
  for (const Fault& fault : salvage.found.faults)
    log.say("mckv found in " + fault.file + ": " + fault.what);
  const fs::path kept = workshop.replace_pools();
  log.say("mckv salvaged " + std::to_string(salvage.keys) + " keys. " + kept.string() +
          " has the damaged files");
}

}  // namespace mckv::adapter
