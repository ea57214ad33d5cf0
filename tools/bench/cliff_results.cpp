#include "cliff_results.h"

#include <fmt/format.h>

#include "changes.h"
#include "compression.h"
#include "followers.h"
#include "programs.h"
#include "scratch_directory.h"
#include "shared_array.h"

namespace mckv::bench {
namespace {

constexpr const char* base_suffix = ": base";
constexpr const char* ratio_suffix = ": ratio";

Row row_of(const Finding& finding) {
  const auto& [cliff, comparison, measured, base, ratio, standard] = finding;
  const std::optional<Goal>& goal = comparison.goal;
  const std::string unit = " " + comparison.unit;
  const auto shown = [&](const Summary& figure, bool judged) {
    return goal && judged ? rounded(figure.median, *goal) : rounded(figure.median);
  };
  return {cliff,
          comparison.name,
          comparison.against,
          shown(measured, comparison.absolute) + unit,
          base ? rounded(base->median) + unit : "",
          ratio ? shown(*ratio, !comparison.absolute) + "x" : "",
          ratio && ratio->repeats > 1 ? rounded(ratio->least) + "-" + rounded(ratio->most) : "",
          goal ? wanted(*goal) + (comparison.absolute ? unit : "x") : "",
          goal ? verdict(finding.met().value_or(false), standard) : ""};
}

}  // namespace

std::vector<Cliff> all_cases() {
  std::vector<Cliff> all = all_cliffs();
  all.push_back(follower_case());
  for (Cliff& packed : compression_cases()) all.push_back(std::move(packed));
  for (Cliff& change : change_cases()) all.push_back(std::move(change));
  for (Cliff& program : program_cases()) all.push_back(std::move(program));
  return all;
}

Figures run_cliff(const Cliff& cliff, double scale, const TrialOptions& options) {
  // Made here, so that the stores are removed even if the child dies.
  const ScratchDirectory directory(options.parent);
  const SharedArray<Reading> readings(cliff.comparisons.size());
  const auto measure = [&] {
    const Readings found = cliff.measure({directory.path(), scale, options.seconds});
    if (found.size() != readings.size()) throw std::logic_error("not one reading for each line");
    std::copy(found.begin(), found.end(), readings.begin());
  };
  options.in_process ? measure() : in_own_process(measure);

  Figures figures;
  auto& metrics = figures[cliff.name];
  for (std::size_t line = 0; line < readings.size(); ++line) {
    const Comparison& comparison = cliff.comparisons[line];
    const auto [measured, base] = readings[line];
    metrics[comparison.name] = {measured};
    if (!comparison.against.empty()) metrics[comparison.name + base_suffix] = {base};
    if (base > 0) metrics[comparison.name + ratio_suffix] = {measured / base};
  }
  return figures;
}

std::optional<bool> Finding::met() const {
  if (!comparison.goal) return std::nullopt;
  if (comparison.absolute) return comparison.goal->met_by(measured.median);
  return ratio && comparison.goal->met_by(ratio->median);
}

std::vector<Finding> findings(const Results& results) {
  std::vector<Finding> all;
  for (const Cliff& cliff : all_cases()) {
    for (const Comparison& comparison : cliff.comparisons) {
      const auto figure = [&](const char* suffix) {
        return summarize(results, {cliffs_suite, cliff.name, "mckv", comparison.name + suffix});
      };
      const std::optional<Summary> measured = figure("");
      if (!measured) continue;
      all.push_back(
          {cliff.name, comparison, *measured, figure(base_suffix), figure(ratio_suffix),
           results.at(cliffs_suite).conditions.standard && measured->repeats >= least_repeats});
    }
  }
  return all;
}

Table cliff_table(const Results& results) {
  Table table{
      "",
      {{"Case", "Figure", "Against", "Measured", "Base", "Ratio", "Range", "Wanted", "Verdict"}},
      3};
  std::size_t met = 0;
  std::size_t missed = 0;
  for (const Finding& finding : findings(results)) {
    table.rows.push_back(row_of(finding));
    if (const std::optional<bool> outcome = finding.met()) ++(*outcome ? met : missed);
  }
  table.title = fmt::format("Cliffs: {} met, {} missed", met, missed);
  return table;
}

}  // namespace mckv::bench
