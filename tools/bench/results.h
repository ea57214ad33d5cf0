// What a race measured, and its JSON form. All of these are plain values.
#pragma once

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <map>
#include <string>
#include <vector>

namespace mckv::bench {

/// Stands in for a workload's name beside the figures that belong to a whole trial.
inline constexpr const char* whole_trial = "trial";

/// One sample for each repeat, by workload and then by metric.
using Figures = std::map<std::string, std::map<std::string, std::vector<double>>>;

/// Adds the one sample that `trial` has of each figure.
void append(Figures& figures, const Figures& trial);

/// What must be equal for two runs of a suite to be compared.
struct Conditions {
  std::string machine;
  std::string medium;
  std::uint64_t keys = 0;
  std::uint64_t value_bytes = 0;
  std::uint64_t overwrites = 0;
  double seconds = 0;
  /// The size, medium, time limit and workloads are those for which the targets are set.
  bool standard = false;

  friend bool operator==(const Conditions&, const Conditions&) = default;
};

struct StoreResults {
  std::string command;
  std::string versions;
  Figures figures;
};

struct SuiteResults {
  Conditions conditions;
  std::map<std::string, StoreResults> stores;
};

/// By suite.
using Results = std::map<std::string, SuiteResults>;

std::string to_json_text(const Results& results);
/// Throws if the file cannot be read or is not a saved race.
Results load_results(const std::filesystem::path& file);

/// Adds `later` to `results`. It replaces a store's figures in a suite, or the whole suite if the
/// conditions differ.
void combine(Results& results, const Results& later);

}  // namespace mckv::bench
