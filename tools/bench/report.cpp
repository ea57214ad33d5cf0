#include "report.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>
#include <cmath>
#include <functional>
#include <set>
#include <vector>

#include "cliff_results.h"
#include "suite.h"
#include "targets.h"

namespace mckv::bench {
namespace {

/// A cell's text for the given store's figure; empty if that was not measured.
using Cell = std::function<std::string(const Results&, Figure)>;

Cell in_units(const std::string& metric, double unit) {
  return [=](const Results& results, Figure figure) {
    figure.metric = metric;
    const auto summary = summarize(results, figure);
    return summary ? rounded(summary->median / unit) : "";
  };
}

std::string rate_and_spread(const Results& results, const Figure& figure) {
  const auto rate = summarize(results, figure);
  if (!rate) return {};
  if (rate->repeats == 1) return rounded(rate->median / 1e3);
  return fmt::format("{} ({:.0f}%)", rounded(rate->median / 1e3),
                     100 * (rate->most - rate->least) / rate->median);
}

std::string percentiles(const Results& results, const Figure& figure) {
  const auto at = [&](const char* metric) { return in_units(metric, 1e3)(results, figure); };
  if (at("p50_ns").empty()) return {};
  return fmt::format("{} / {} / {}", at("p50_ns"), at("p99_ns"), at("p999_ns"));
}

/// A table with a column for each store that was raced.
class StoreTable {
 public:
  StoreTable(const Results& results, const char* title, const char* subject)
      : results_(results), table_{title, {{"Suite", subject}}} {
    for (const Contestant& store : contestants) {
      const auto ran = [&](const auto& suite) { return suite.second.stores.contains(store.name); };
      if (std::none_of(results.begin(), results.end(), ran)) continue;
      stores_.emplace_back(store.name);
      table_.rows[0].emplace_back(store.title);
    }
  }

  void add(const Suite& suite, const std::string& workload, const std::string& label,
           const Cell& cell) {
    Row row{suite.name, label};
    bool measured = false;
    for (const std::string& store : stores_) {
      row.push_back(cell(results_, {suite.name, workload, store}));
      measured = measured || !row.back().empty();
    }
    if (measured) table_.rows.push_back(row);
  }

  [[nodiscard]] const Table& table() const { return table_; }

 private:
  const Results& results_;
  Table table_;
  std::vector<std::string> stores_;
};

Table by_workload(const Results& results, const char* title, const Cell& cell) {
  StoreTable table(results, title, "Workload");
  for (const Suite& suite : all_suites(standard_keys)) {
    for (const Workload& workload : suite.workloads) {
      table.add(suite, workload.name, title_of(workload.name), cell);
    }
  }
  return table.table();
}

struct Cost {
  const char* label;
  const char* workload;
  const char* metric;
  double unit;
};

constexpr std::array<Cost, 13> reported_costs{{
    {"peak DRAM, MiB", whole_trial, "dram_bytes", 1 << 20},
    {"medium after the fill, MiB", "fill_random", "medium_bytes", 1 << 20},
    {"medium after overwrites, MiB", "overwrite", "medium_bytes", 1 << 20},
    {"medium once settled, MiB", "settle", "medium_bytes", 1 << 20},
    {"write amplification", "settle", "write_amplification", 1},
    {"CPU seconds of writing", "settle", "write_cpu_seconds", 1},
    {"reopen after a kill, ms", whole_trial, "reopen_seconds", 1e-3},
    {"cold open, ms", "read_1000", "open_seconds", 1e-3},
    {"read by a cold open, MiB", "read_1000", "open_read_bytes", 1 << 20},
    {"read for each of 1,000 cold gets, KiB", "read_1000", "read_bytes_per_operation", 1 << 10},
    {"write amplification of the fill", "fill_random", "write_amplification", 1},
    {"read for each get, KiB", "read_random", "read_bytes_per_operation", 1 << 10},
    {"read for each scan of 100, KiB", "scan_100", "read_bytes_per_operation", 1 << 10},
}};

Table costs(const Results& results) {
  StoreTable table(results, "Memory, space and reopening", "Figure");
  for (const Suite& suite : all_suites(standard_keys)) {
    for (const Cost& cost : reported_costs) {
      table.add(suite, cost.workload, cost.label, in_units(cost.metric, cost.unit));
    }
  }
  return table.table();
}

/// Each rate and cost on which a peer beats mckv, with the peer that does best.
Table losses(const Results& results) {
  Table table{"Where mckv loses", {{"Suite", "Figure", "Best", "Its figure", "mckv"}}, 3};
  const auto compare = [&](const Figure& figure, const std::string& label, double unit) {
    const std::optional<Rival> rival = best_rival(results, figure);
    if (!rival || !rival->wins) return;
    table.rows.push_back({figure.suite, label, rival->store.title, rounded(rival->theirs / unit),
                          rounded(rival->ours / unit)});
  };
  for (const Suite& suite : all_suites(standard_keys)) {
    for (const Workload& workload : suite.workloads) {
      compare({suite.name, workload.name}, title_of(workload.name) + ", thousands a second", 1e3);
    }
  }
  compare({"main", "overwrite", "mckv", "p999_ns"}, "p99.9 of an overwrite, microseconds", 1e3);
  compare({"latency", "overwrite", "mckv", "longest_ns"}, "the longest overwrite, ms", 1e6);
  for (const char* suite : {"main", "ordered", "ordered_10x", "small", "cold"}) {
    for (const Cost& cost : reported_costs) {
      compare({suite, cost.workload, "mckv", cost.metric}, cost.label, cost.unit);
    }
  }
  return table;
}

bool has_enough_repeats(const Figure& figure, const Summary& summary) {
  const std::vector<Suite> suites = all_suites(standard_keys);
  return summary.repeats >= least_repeats ||
         std::any_of(suites.begin(), suites.end(), [&](const Suite& suite) {
           return suite.name == figure.suite && suite.runs_once(figure.store);
         });
}

Table verdicts(const Results& results) {
  std::size_t met = 0;
  Table table{"Targets", {{"Target", "Against", "Wanted", "Measured", "Verdict"}}};
  for (const Target& target : targets()) {
    const auto ours = summarize(results, target.ours);
    const auto base = summarize(results, target.base);
    if (!ours || !base || base->median <= 0) continue;
    const double ratio = ours->median / base->median;
    const Conditions& our_run = results.at(target.ours.suite).conditions;
    const Conditions& base_run = results.at(target.base.suite).conditions;
    const bool standard =
        our_run.standard && base_run.standard && our_run.machine == base_run.machine &&
        has_enough_repeats(target.ours, *ours) && has_enough_repeats(target.base, *base);
    const Goal& goal = target.goal;
    if (goal.met_by(ratio)) ++met;
    table.rows.push_back({target.title, target.against, wanted(goal) + "x",
                          rounded(ratio, goal) + "x", verdict(goal.met_by(ratio), standard)});
  }
  const std::size_t measured = table.rows.size() - 1;
  table.title += fmt::format(": {} met, {} missed", met, measured - met);
  if (const std::size_t rest = targets().size() - measured; rest != 0) {
    table.title += fmt::format(", {} not measured", rest);
  }
  return table;
}

Table sizes(const Results& results) {
  Table table{"Suites", {{"Suite", "Medium", "Keys", "Value bytes", "Repeats"}}};
  for (const Suite& suite : all_suites(standard_keys)) {
    const auto found = results.find(suite.name);
    if (found == results.end()) continue;
    const auto& [conditions, stores] = found->second;
    std::set<std::size_t> repeats;
    for (const auto& [store, measured] : stores) {
      for (const auto& [workload, metrics] : measured.figures) {
        if (!metrics.empty()) repeats.insert(metrics.begin()->second.size());
      }
    }
    table.rows.push_back({suite.name, conditions.medium,
                          rounded(static_cast<double>(conditions.keys)),
                          rounded(static_cast<double>(conditions.value_bytes)),
                          fmt::format("{}", fmt::join(repeats, " or "))});
  }
  return table;
}

std::string provenance(const Results& results, Style style) {
  std::set<std::string> lines;
  for (const auto& [name, suite] : results) {
    lines.insert("Machine: " + suite.conditions.machine);
    for (const auto& [store, measured] : suite.stores) {
      lines.insert({"Command: " + measured.command, "Stores: " + measured.versions});
    }
  }
  std::string text;
  for (const std::string& line : lines) text += "- " + escaped(line, style) + '\n';
  return text + '\n';
}

}  // namespace

std::optional<Summary> summarize(const Results& results, const Figure& figure) {
  const auto find = [](const auto* map, const std::string& name) {
    return map != nullptr && map->contains(name) ? &map->at(name) : nullptr;
  };
  const auto* suite = find(&results, figure.suite);
  const auto* store = suite != nullptr ? find(&suite->stores, figure.store) : nullptr;
  if (store == nullptr) return std::nullopt;
  const auto* found = find(find(&store->figures, figure.workload), figure.metric);
  if (found == nullptr || found->empty()) return std::nullopt;
  std::vector<double> samples = *found;
  std::sort(samples.begin(), samples.end());
  const std::size_t count = samples.size();
  return Summary{(samples[(count - 1) / 2] + samples[count / 2]) / 2, samples.front(),
                 samples.back(), count};
}

std::optional<Rival> best_rival(const Results& results, const Figure& figure) {
  const auto ours = summarize(results, figure);
  if (!ours) return std::nullopt;
  const auto beats = [&](double one, double other) {
    return figure.is_rate() ? one > other : one < other;
  };
  std::optional<Rival> best;
  for (const Contestant& store : contestants) {
    if (store.name == figure.store || store.name == std::string_view("floor")) continue;
    const auto theirs =
        summarize(results, {figure.suite, figure.workload, store.name, figure.metric});
    if (!theirs || (best && !beats(theirs->median, best->theirs))) continue;
    best = {store, ours->median, theirs->median, beats(theirs->median, ours->median)};
  }
  return best;
}

std::string rounded(double number) {
  if (number < 99.95) return fmt::format("{:.{}f}", number, number < 9.995 ? 2 : 1);
  std::string text = fmt::format("{:.0f}", number);
  for (std::size_t end = text.size(); end > 3; end -= 3) text.insert(end - 3, 1, ',');
  return text;
}

std::string rounded(double number, const Goal& goal) {
  const bool near_miss = !goal.met_by(number) && rounded(number) == rounded(goal.limit);
  return near_miss ? fmt::format("{:.4f}", number) : rounded(number);
}

std::string wanted(const Goal& goal) {
  return fmt::format("{} {}", to_string(goal.bound), goal.limit);
}

std::string verdict(bool met, bool standard) {
  return std::string(met ? "met" : "missed") + (standard ? "" : " (not the standard run)");
}

std::string title_of(std::string workload) {
  if (workload == "multi_get") return workload;
  const bool ycsb = workload.starts_with("ycsb");
  for (char& letter : workload) {
    if (letter == '_') letter = ' ';
    if (ycsb) letter = static_cast<char>(std::toupper(letter));
  }
  return workload;
}

std::string tables(const Results& results, Style style) {
  std::string text = provenance(results, style);
  for (const Table& table :
       {sizes(results),
        by_workload(results, "Thousands of operations a second (and the range of the repeats)",
                    rate_and_spread),
        by_workload(results, "Latency in microseconds: p50 / p99 / p99.9", percentiles),
        by_workload(results, "CPU microseconds for each operation, with background work",
                    in_units("cpu_ns_per_operation", 1e3)),
        costs(results), losses(results), verdicts(results), cliff_table(results)}) {
    text += render(table, style);
  }
  text.pop_back();
  return text;
}

}  // namespace mckv::bench
