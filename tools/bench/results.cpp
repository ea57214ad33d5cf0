#include "results.h"

#include <cerrno>
#include <fstream>
#include <nlohmann/json.hpp>
#include <stdexcept>
#include <system_error>

#include "cliff_results.h"

namespace mckv::bench {
namespace {

/// For other programs to read. Loading ignores it, and judges the samples anew.
nlohmann::json to_verdict(const Finding& finding) {
  const Comparison& comparison = finding.comparison;
  nlohmann::json entry{{"case", finding.cliff},
                       {"figure", comparison.name},
                       {"unit", comparison.unit},
                       {"measured", finding.measured.median},
                       {"standard", finding.standard}};
  if (finding.base) entry.update({{"against", comparison.against}, {"base", finding.base->median}});
  if (finding.ratio) entry["ratio"] = finding.ratio->median;
  if (const std::optional<Goal>& goal = comparison.goal) {
    entry["target"] = {{"of", comparison.absolute ? "measured" : "ratio"},
                       {"bound", to_string(goal->bound)},
                       {"limit", goal->limit}};
    entry["met"] = finding.met().value_or(false);
  }
  return entry;
}

}  // namespace

NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(Conditions, machine, medium, keys, value_bytes, overwrites,
                                   seconds, standard)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(StoreResults, command, versions, figures)
NLOHMANN_DEFINE_TYPE_NON_INTRUSIVE(SuiteResults, conditions, stores)

void append(Figures& figures, const Figures& trial) {
  for (const auto& [workload, metrics] : trial) {
    for (const auto& [metric, sample] : metrics) {
      figures[workload][metric].push_back(sample.front());
    }
  }
}

std::string to_json_text(const Results& results) {
  nlohmann::json document{{"suites", results}};
  for (const Finding& finding : findings(results)) {
    document[cliffs_suite].push_back(to_verdict(finding));
  }
  return document.dump(1, ' ', false, nlohmann::json::error_handler_t::replace) + '\n';
}

Results load_results(const std::filesystem::path& file) {
  std::ifstream in(file);
  if (!in) throw std::system_error(errno, std::generic_category(), "cannot read " + file.string());
  try {
    return nlohmann::json::parse(in).at("suites").get<Results>();
  } catch (const std::exception& error) {
    throw std::runtime_error(file.string() + " is not a saved race: " + error.what());
  }
}

void combine(Results& results, const Results& later) {
  for (const auto& [name, suite] : later) {
    SuiteResults& kept = results[name];
    if (kept.conditions != suite.conditions) kept = {suite.conditions, {}};
    for (const auto& [store, measured] : suite.stores) kept.stores[store] = measured;
  }
}

}  // namespace mckv::bench
