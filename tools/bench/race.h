// The race: every chosen suite and store in turn, and then all of them again.
#pragma once

#include <cstdint>
#include <filesystem>
#include <functional>
#include <string>
#include <vector>

#include "results.h"
#include "suite.h"

namespace mckv::bench {

struct RaceOptions {
  /// An empty list chooses all, but the cliffs run only if they or one of their cases are named.
  std::vector<std::string> suites;
  std::vector<std::string> stores;
  std::vector<std::string> workloads;
  std::uint32_t keys = standard_keys;
  /// 0 leaves the number to the suite.
  std::uint32_t overwrites = 0;
  unsigned repeats = 3;
  /// Repeat even the stores that a suite runs once.
  bool repeat_all = false;
  double seconds = 0.5;
  std::uint64_t seed = 1;
  bool in_process = false;
  std::filesystem::path directory = "/dev/shm";
  std::filesystem::path file_directory = "/var/tmp";
  std::filesystem::path paths_root = "/usr";
  /// Recorded with the figures.
  std::string command;
};

struct RaceOutcome {
  Results results;
  /// A store that fails in a suite leaves a line here, and no figures in that suite. A case
  /// of the cliffs that fails loses only its own.
  std::vector<std::string> failures;
};

/// Reports progress on standard error, and calls `save` at the start and after each trial. Ends
/// early, with the figures so far, once `interrupted()` is set. Throws if it cannot start.
RaceOutcome race(const RaceOptions& options, const std::function<void(const Results&)>& save);

}  // namespace mckv::bench
