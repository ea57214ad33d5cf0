#include "race.h"

#include <fmt/format.h>
#include <linux/magic.h>
#include <sys/utsname.h>
#include <sys/vfs.h>
#include <unistd.h>

#include <algorithm>
#include <chrono>
#include <fstream>
#include <set>
#include <system_error>
#include <thread>

#include "ballast.h"
#include "cliff_results.h"
#include "report.h"
#include "trial.h"

namespace mckv::bench {
namespace {

bool chosen(const std::vector<std::string>& choice, const std::string& name) {
  return choice.empty() || std::find(choice.begin(), choice.end(), name) != choice.end();
}

std::string describe_machine() {
  std::string cpu = "unknown CPU";
  std::ifstream info("/proc/cpuinfo");
  for (std::string line; std::getline(info, line);) {
    if (line.starts_with("model name")) {
      cpu = line.substr(std::min(line.find(':') + 2, line.size()));
    }
  }
  utsname system{};
  ::uname(&system);
  const std::string_view release = std::data(system.release);
  const auto memory_bytes = static_cast<double>(::sysconf(_SC_PHYS_PAGES) * ::getpagesize());
  return fmt::format("{}, {} CPUs, {:.0f} GiB, Linux {}", cpu, std::thread::hardware_concurrency(),
                     memory_bytes / (1 << 30), release.substr(0, release.find('-')));
}

/// The file system's name. Throws unless it has room: a store that maps a sparse file meets a full
/// disk with SIGBUS.
std::string medium_with_room(const std::filesystem::path& directory, const Suite& suite) {
  struct statfs found {};
  if (::statfs(directory.c_str(), &found) != 0) {
    throw std::system_error(errno, std::generic_category(), "cannot use " + directory.string());
  }
  const std::uint64_t free_mib = found.f_bavail * static_cast<std::uint64_t>(found.f_bsize) >> 20;
  // The floor keeps every write.
  const std::uint64_t records = suite.stores.back() == "floor"
                                    ? std::uint64_t{3} * suite.keys + suite.overwrites
                                    : std::uint64_t{2} * suite.keys;
  const std::uint64_t needed_mib = (records * (suite.value_bytes + 100) >> 20) + 32;
  if (free_mib < needed_mib) {
    throw std::runtime_error(
        fmt::format("the {} suite needs about {} MiB in {}, which has {}; lower --keys or leave it "
                    "out of --suites",
                    suite.name, needed_mib, directory.string(), free_mib));
  }
  switch (found.f_type) {
    case TMPFS_MAGIC:
      return "tmpfs";
    case EXT4_SUPER_MAGIC:
      return "ext4";
    case XFS_SUPER_MAGIC:
      return "XFS";
    default:
      return "another file system";
  }
}

/// A virtual machine keeps the memory that the last trial freed for a moment, and a store that gets
/// it fills half as fast again as one that has to fault it in from the host.
constexpr std::chrono::seconds rest_before_trial(2);

/// A suite as the options have narrowed it.
struct Heat {
  Suite suite;
  TrialOptions trial;
  Conditions conditions;
};

std::vector<Heat> plan(const RaceOptions& options) {
  std::vector<Heat> heats;
  for (Suite& suite : all_suites(options.keys)) {
    if (suite.name == cliffs_suite && options.suites.empty() && options.workloads.empty()) continue;
    if (suite.on_request && options.suites.empty()) continue;
    const auto wanted = [&](const Workload& one) { return chosen(options.workloads, one.name); };
    std::erase_if(suite.stores, [&](const auto& store) { return !chosen(options.stores, store); });
    if (!chosen(options.suites, suite.name) || suite.stores.empty() ||
        std::none_of(suite.workloads.begin(), suite.workloads.end(), wanted)) {
      continue;
    }
    const bool whole = 0 == std::erase_if(suite.workloads, [&](const Workload& workload) {
                         return !workload.fills() && !wanted(workload);
                       });
    const auto& parent = suite.ordinary_file ? options.file_directory : options.directory;
    const std::uint32_t usual_overwrites = suite.overwrites;
    if (usual_overwrites != 0 && options.overwrites != 0) suite.overwrites = options.overwrites;
    const std::string medium = medium_with_room(parent, suite);
    // Each case of the cliffs has stores of its own, so leaving one out changes no other.
    const bool standard = (whole || suite.name == cliffs_suite) && options.keys == standard_keys &&
                          !options.in_process && suite.overwrites >= usual_overwrites &&
                          options.seconds >= RaceOptions().seconds &&
                          (medium == "tmpfs") != suite.ordinary_file;
    heats.push_back({suite,
                     {parent, options.seconds, options.in_process},
                     {describe_machine(), medium, suite.keys, suite.value_bytes, suite.overwrites,
                      options.seconds, standard}});
  }
  if (heats.empty()) throw std::runtime_error("no chosen suite has those stores and workloads");
  return heats;
}

std::string rates(const Suite& suite, const Figures& figures) {
  std::string line;
  for (const Workload& workload : suite.workloads) {
    const auto found = figures.find(workload.name);
    if (found == figures.end() || workload.pick == Pick::none) continue;
    line += fmt::format(" {} {}k/s", workload.name,
                        rounded(found->second.at("operations_per_second").front() / 1e3));
  }
  return line.empty() ? line : ":" + line;
}

}  // namespace

RaceOutcome race(const RaceOptions& options, const std::function<void(const Results&)>& save) {
  const std::vector<Heat> heats = plan(options);
  RaceOutcome outcome;
  std::set<std::string> failed;
  const auto start = std::chrono::steady_clock::now();
  const auto tell = [&](unsigned repeat, const std::string& news) {
    const auto seconds = (std::chrono::steady_clock::now() - start) / std::chrono::seconds(1);
    fmt::print(stderr, "[{}/{} {}:{:02}] {}\n", repeat + 1, options.repeats, seconds / 60,
               seconds % 60, news);
  };
  // `measure` gives one trial's figures. If it throws, `forget` drops those of earlier repeats.
  const auto enter = [&](unsigned repeat, const Heat& heat, const std::string& store,
                         const std::string& name, const auto& measure, const auto& forget) {
    const std::string entrant = heat.suite.name + ", " + name;
    if (failed.contains(entrant) || interrupted()) return;
    SuiteResults& results = outcome.results[heat.suite.name];
    results.conditions = heat.conditions;
    StoreResults& kept = results.stores[store];
    kept.command = options.command;
    kept.versions = store_versions();
    try {
      const Figures figures = measure();
      append(kept.figures, figures);
      tell(repeat, entrant + rates(heat.suite, figures));
    } catch (const std::exception& error) {
      if (!interrupted()) {
        failed.insert(entrant);
        forget(kept.figures);
        outcome.failures.push_back(entrant + ": " + error.what());
        tell(repeat, entrant + ": FAILED: " + error.what());
      }
      if (kept.figures.empty()) results.stores.erase(store);
    }
    save(outcome.results);
  };
  const auto race_stores = [&](unsigned repeat, const Heat& heat) {
    std::vector<std::string> stores = heat.suite.stores;
    if (repeat != 0 && !options.repeat_all) {
      std::erase_if(stores, [&](const std::string& store) { return heat.suite.runs_once(store); });
    }
    if (stores.empty()) return;
    const Script script(heat.suite, options.seed + repeat, options.paths_root);
    const Ballast ballast(heat.suite.free_memory_bytes);
    for (std::size_t turn = 0; turn < stores.size(); ++turn) {
      const std::string& store = stores[(turn + repeat) % stores.size()];
      const auto measure = [&] {
        if (heat.conditions.standard) std::this_thread::sleep_for(rest_before_trial);
        if (interrupted()) throw std::runtime_error("interrupted");
        return run_trial(script, opener_of(store), heat.trial);
      };
      enter(repeat, heat, store, store, measure, [](Figures& figures) { figures.clear(); });
    }
  };
  const auto measure_cliffs = [&](unsigned repeat, const Heat& heat) {
    const double scale = static_cast<double>(heat.suite.keys) / standard_keys;
    for (const Workload& workload : heat.suite.workloads) {
      const auto measure = [&] {
        return run_cliff(cliff_named(workload.name, all_cases()), scale, heat.trial);
      };
      const auto forget = [&](Figures& figures) { figures.erase(workload.name); };
      enter(repeat, heat, "mckv", workload.name, measure, forget);
    }
  };

  save(outcome.results);
  // Repeats are outermost, so that a noisy minute spoils at most one sample of any figure.
  for (unsigned repeat = 0; repeat < options.repeats; ++repeat) {
    for (const Heat& heat : heats) {
      if (interrupted()) return outcome;
      heat.suite.name == cliffs_suite ? measure_cliffs(repeat, heat) : race_stores(repeat, heat);
    }
  }
  return outcome;
}

}  // namespace mckv::bench
