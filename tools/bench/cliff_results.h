// The cliffs suite's figures: how a trial records them, and how they are judged.
#pragma once

#include <string>
#include <vector>

#include "cliffs/cliff.h"
#include "report.h"
#include "trial.h"

namespace mckv::bench {

/// The cliffs, and then the cases that need a peer.
std::vector<Cliff> all_cases();

/// Gives one sample of each of the case's figures, and throws as `run_trial` does.
Figures run_cliff(const Cliff& cliff, double scale, const TrialOptions& options);

/// The medians of one comparison. Each ratio is taken within its trial, before the median.
struct Finding {
  std::string cliff;
  Comparison comparison;
  Summary measured;
  std::optional<Summary> base;
  std::optional<Summary> ratio;
  bool standard;

  /// Nothing if there is no goal.
  [[nodiscard]] std::optional<bool> met() const;
};

/// Those of the cases that were run.
std::vector<Finding> findings(const Results& results);
Table cliff_table(const Results& results);

}  // namespace mckv::bench
