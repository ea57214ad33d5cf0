// A trial: one store plays one script in a process of its own, is killed, and is reopened.
#pragma once

#include <filesystem>

#include "own_process.h"
#include "results.h"
#include "script.h"
#include "store.h"

namespace mckv::bench {

struct TrialOptions {
  /// The store is made in a fresh directory under this one, and removed afterwards.
  std::filesystem::path parent;
  /// The limit for each time-limited workload.
  double seconds = 1;
  /// For profilers: do not fork, and close the store in place of the kill.
  bool in_process = false;
};

/// Gives one sample of each figure. Throws `WrongAnswer` if any read was wrong, and another
/// exception if the store failed or crashed. The caller must have no other threads.
Figures run_trial(const Script& script, const Opener& open, const TrialOptions& options);

}  // namespace mckv::bench
