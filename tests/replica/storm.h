// One simulated run: clients call and an operator changes the members, while everything that can
// go wrong does. Then the faults end, and the group must go on and be found to have lost nothing.
#pragma once

#include <cstdint>
#include <map>
#include <string>

namespace mckv::test {

/// A fault of the member, to show that the checks can fail.
enum class Plant { none, stale_reads, ignored_syncs, stray_write, wrong_clocks, lasting_partition };

/// How often each kind of thing has happened, over any number of runs.
using Tally = std::map<std::string, std::uint64_t>;

/// What went wrong; empty if nothing did.
std::string run_storm(std::uint64_t seed, Tally& tally, Plant plant = Plant::none);

}  // namespace mckv::test
