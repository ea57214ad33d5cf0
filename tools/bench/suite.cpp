#include "suite.h"

#include <algorithm>

#include "cliffs/cliff.h"

namespace mckv::bench {
namespace {

Workload writes(const char* name, Pick pick) {
  return {.name = name, .pick = pick, .usual = Action::put, .time_limited = false};
}

Workload with_threads(unsigned threads, Workload workload) {
  workload.threads = threads;
  return workload;
}

std::vector<Workload> cliff_workloads() {
  std::vector<Workload> workloads;
  for (const Cliff& cliff : all_cliffs()) workloads.push_back({cliff.name, Pick::none});
  return workloads;
}

}  // namespace

std::vector<Suite> all_suites(std::uint32_t keys) {
  using enum Action;
  const Workload fill = writes("fill_random", Pick::shuffled);
  const Workload read{"read_random"};
  const Workload missing{"read_missing", Pick::missing};
  const Workload settle{"settle", Pick::none};
  const Workload ycsb_a{"ycsb_a", Pick::zipfian, get, put, 50};
  const std::vector<std::string> all{"mckv", "rocksdb", "leveldb", "lmdb", "floor"};
  const std::vector<std::string> trio{"mckv", "rocksdb", "lmdb"};
  const std::vector<std::string> pair{"mckv", "rocksdb"};
  const std::vector<std::string> alone{"mckv"};
  const auto fraction = [keys](std::uint32_t parts) { return std::max(keys / parts, 100U); };

  return {
      {.name = "main",
       .stores = all,
       // YCSB's own advice on order: D and E come last, because they add keys.
       .workloads = {fill,
                     read,
                     missing,
                     writes("overwrite", Pick::uniform),
                     settle,
                     ycsb_a,
                     {"ycsb_b", Pick::zipfian, get, put, 5},
                     {"ycsb_c", Pick::zipfian},
                     {"ycsb_f", Pick::zipfian, get, read_modify_write, 50},
                     {"ycsb_d", Pick::latest, get, insert, 5},
                     {"ycsb_e", Pick::zipfian, scan, insert, 5}},
       .keys = keys,
       .overwrites = keys / 2},
      {.name = "ascending",
       .stores = trio,
       .workloads = {writes("fill_ascending", Pick::ascending)},
       .keys = keys},
      {.name = "threads",
       .stores = trio,
       .workloads = {with_threads(2, fill), with_threads(2, read), with_threads(2, ycsb_a)},
       .keys = keys},
      {.name = "large",
       .stores = pair,
       .workloads = {fill, read},
       .keys = fraction(20),
       .value_bytes = 4096},
      {.name = "tree",
       .stores = alone,
       // The three ways to read are compared with each other, so all get a warm, quiet store.
       .workloads = {fill,
                     read,
                     settle,
                     {"one_reader"},
                     with_threads(2, {"two_readers"}),
                     {"multi_get", Pick::uniform, multi_get}},
       .keys = keys},
      {.name = "scale",
       .stores = {"mckv", "floor"},
       .workloads = {fill, read, settle},
       .keys = keys * 10},
      {.name = "list",
       .stores = alone,
       .workloads = {fill, read, settle},
       .keys = keys,
       .shape = Shape::list},
      {.name = "differential",
       .stores = alone,
       .workloads = {fill, read, settle},
       .keys = keys,
       .shape = Shape::differential},
      {.name = "file",
       .stores = pair,
       .workloads = {fill, read},
       .keys = fraction(4),
       .ordinary_file = true},
      {.name = "sync",
       .stores = pair,
       .workloads = {{"one_writer", Pick::uniform, put},
                     with_threads(max_threads, {"eight_writers", Pick::uniform, put})},
       .keys = fraction(40),
       .ordinary_file = true,
       .sync_writes = true},
      {.name = "paths",
       .stores = trio,
       .workloads = {fill, read},
       .keys = fraction(8),
       .path_keys = true},
      {.name = cliffs_suite, .stores = alone, .workloads = cliff_workloads(), .keys = keys},
  };
}

}  // namespace mckv::bench
