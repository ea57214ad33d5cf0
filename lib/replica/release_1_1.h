// Reads the log that release 1.1 kept through libraft 0.15, once, to make today's of it. The terms,
// the vote and the entries all stay, so the upgrade is no more to Raft than a restart.
#pragma once

#include "replica/state_machine.h"

namespace mckv::replica {

/// Makes a member on `disk`. It changes nothing on `old`, so after a crash it can be repeated.
void upgrade_from_1_1(Disk& old, Disk& disk, StateMachine& machine, Stamp directory);

}  // namespace mckv::replica
