// mckv-bench: the command line. docs/performance.md describes the method.
#include <fmt/format.h>

#include <CLI/CLI.hpp>
#include <csignal>
#include <fstream>
#include <iostream>
#include <set>

#include "race.h"
#include "report.h"
#include "trial.h"

namespace mckv::bench {
namespace {

enum ExitStatus { done = 0, store_failed = 1, bad_usage = 2, was_interrupted = 130 };

/// Keeps every slot and stamp of the largest suites within 32 bits.
constexpr std::uint32_t max_keys = 100'000'000;

struct Files {
  std::vector<std::string> from;
  std::string json;
  std::string markdown;
  std::string svg;
};

void write_file(const std::string& path, const std::string& text) {
  std::ofstream out(path);
  out << text;
  out.close();
  if (!out) throw std::system_error(errno, std::generic_category(), "cannot write " + path);
}

/// The first signal lets the trial remove its store; a second ends the program at once.
void catch_interrupts() {
  struct sigaction action {};
  action.sa_handler = [](int /*signal*/) { interrupted() = true; };
  action.sa_flags = static_cast<int>(SA_RESETHAND);
  for (const int signal : {SIGINT, SIGTERM, SIGHUP}) ::sigaction(signal, &action, nullptr);
}

void add_race_options(CLI::App& app, RaceOptions& options) {
  std::set<std::string> suites;
  std::set<std::string> stores;
  std::set<std::string> workloads;
  for (const Suite& suite : all_suites(standard_keys)) {
    suites.insert(suite.name);
    stores.insert(suite.stores.begin(), suite.stores.end());
    for (const Workload& workload : suite.workloads) workloads.insert(workload.name);
  }
  const auto add_list = [&](const char* flag, auto& list, const auto& names, const char* help) {
    app.add_option(flag, list, help)->delimiter(',')->check(CLI::IsMember(names));
  };
  add_list("--suites", options.suites, suites, "Run only these suites");
  add_list("--stores", options.stores, stores, "Run only these of each suite's stores");
  add_list("--workloads", options.workloads, workloads, "Run only these, after the suite's fill");
  app.add_option("--overwrites", options.overwrites,
                 "Puts in each overwrite workload; unless given, half of --keys or all")
      ->check(CLI::Range(1U, max_keys));

  app.option_defaults()->always_capture_default();
  app.add_option("--keys", options.keys, "Keys in the main suite; the others scale with it")
      ->check(CLI::Range(100U, max_keys));
  app.add_option("--repeats", options.repeats,
                 "Trials of each store in each suite; unless given, the slowest run once")
      ->check(CLI::Range(1, 1000));
  app.add_option("--seconds", options.seconds, "Time limit of reads and YCSB workloads")
      ->check(CLI::Range(0.001, 3600.0));
  app.add_option("--seed", options.seed, "Chooses the operations");
  app.add_option("--dir", options.directory, "Where stores go: tmpfs, or a DAX mount");
  app.add_option("--file-dir", options.file_directory,
                 "Where the cold, file and sync suites' stores go: a disk");
  app.add_option("--paths", options.paths_root, "The tree whose file names are the path keys")
      ->check(CLI::ExistingDirectory);
  app.add_flag("--profile", options.in_process,
               "For perf: mckv alone and once, unless told otherwise, all in this process");
}

void report(const Results& results, const Files& files) {
  std::cout << tables(results, Style::text) << std::flush;
  if (!files.json.empty()) write_file(files.json, to_json_text(results));
  if (!files.markdown.empty()) write_file(files.markdown, tables(results, Style::markdown));
  if (!files.svg.empty()) write_file(files.svg, chart(results));
}

int run_race(const RaceOptions& options, const Files& files) {
  catch_interrupts();
  const RaceOutcome outcome = race(options, [&](const Results& so_far) {
    if (!files.json.empty()) write_file(files.json, to_json_text(so_far));
  });
  report(outcome.results, files);
  for (const std::string& failure : outcome.failures) std::cerr << "FAILED: " << failure << '\n';
  if (interrupted()) return was_interrupted;
  return outcome.failures.empty() ? done : store_failed;
}

int run(int argc, char** argv) {
  CLI::App app("Races mckv against RocksDB, LevelDB, LMDB and a bare log, checking every read.",
               "mckv-bench");
  app.footer(
      "The cliffs suite measures mckv's worst cases, and --workloads chooses among them.\n"
      "It runs only when it is named.\n"
      "Lists take commas. Exit status: 0 done, whether or not the targets are met;\n"
      "1 a store failed or gave a wrong answer; 2 bad usage or input.");
  RaceOptions options;
  Files files;
  add_race_options(app, options);
  const std::vector<CLI::Option*> race_flags = app.get_options();
  app.add_option("--from", files.from, "Run nothing: combine saved JSON files")->default_str("");
  app.add_option("--json", files.json, "Save every sample here, after each trial");
  app.add_option("--markdown", files.markdown, "Write the tables here");
  app.add_option("--svg", files.svg, "Write the chart here");
  try {
    app.parse(argc, argv);
  } catch (const CLI::ParseError& error) {
    return app.exit(error) == 0 ? done : bad_usage;
  }

  if (!files.from.empty()) {
    for (const CLI::Option* flag : race_flags) {
      if (flag->count() != 0) throw std::runtime_error("--from takes no " + flag->get_name());
    }
    Results results;
    for (const std::string& file : files.from) combine(results, load_results(file));
    report(results, files);
    return done;
  }
  if (options.in_process && options.stores.empty()) options.stores = {"mckv"};
  options.repeat_all = app.count("--repeats") != 0;
  if (options.in_process && !options.repeat_all) options.repeats = 1;
  // Where the output went is no part of how it was measured.
  options.command = app.get_name();
  for (const CLI::Option* flag : race_flags) {
    if (flag->count() == 0) continue;
    options.command += " " + flag->get_name();
    if (flag->get_expected() == 0) continue;
    options.command += fmt::format(" {}", fmt::join(flag->results(), ","));
  }
  return run_race(options, files);
}

}  // namespace
}  // namespace mckv::bench

int main(int argc, char** argv) {
  try {
    return mckv::bench::run(argc, argv);
  } catch (const std::exception& error) {
    std::cerr << "mckv-bench: " << error.what() << '\n';
    return mckv::bench::bad_usage;
  }
}
