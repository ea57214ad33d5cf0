#include "suite.h"

#include <algorithm>

#include "cliff_results.h"

namespace mckv::bench {
namespace {

Workload writes(const char* name, Pick pick) {
  return {.name = name, .pick = pick, .usual = Action::put, .time_limited = false};
}

Workload with_threads(unsigned threads, Workload workload) {
  workload.threads = threads;
  return workload;
}

Workload in_batches(Workload workload) {
  workload.batched = true;
  return workload;
}

Workload scans(const char* name, std::uint32_t rows) {
  return {.name = name, .usual = Action::scan, .scan_rows = rows};
}

Workload long_scan(const char* name, std::uint32_t rows) {
  return {.name = name,
          .pick = Pick::ascending,
          .usual = Action::scan,
          .time_limited = false,
          .operations = 1,
          .scan_rows = rows};
}

Workload counted(Workload workload, std::uint32_t operations) {
  workload.time_limited = false;
  workload.operations = operations;
  return workload;
}

std::vector<Workload> cliff_workloads() {
  std::vector<Workload> workloads;
  for (const Cliff& cliff : all_cases()) workloads.push_back({cliff.name, Pick::none});
  return workloads;
}

}  // namespace

std::vector<Suite> all_suites(std::uint32_t keys) {
  using enum Action;
  const Workload fill = writes("fill_random", Pick::shuffled);
  const Workload fill_ascending = writes("fill_ascending", Pick::ascending);
  const Workload overwrite = writes("overwrite", Pick::uniform);
  const Workload read{"read_random"};
  const Workload seek = scans("seek", 1);
  const Workload seek_absent{
      .name = "seek_absent", .pick = Pick::missing, .usual = scan, .scan_rows = 1};
  const Workload scan_100 = scans("scan_100", 100);
  const Workload missing{"read_missing", Pick::missing};
  const Workload settle{"settle", Pick::none};
  const Workload ycsb_a{"ycsb_a", Pick::zipfian, get, put, 50};
  const Workload ycsb_e{"ycsb_e", Pick::zipfian, scan, insert, 5};
  const std::vector<std::string> all{"mckv", "rocksdb", "leveldb", "lmdb", "floor"};
  const std::vector<std::string> trio{"mckv", "rocksdb", "lmdb"};
  const std::vector<std::string> pair{"mckv", "rocksdb"};
  const std::vector<std::string> with_lmdb{"mckv", "lmdb"};
  const std::vector<std::string> alone{"mckv"};
  const auto fraction = [keys](std::uint32_t parts) { return std::max(keys / parts, 100U); };

  return {
      {.name = "main",
       .stores = all,
       .once = {"rocksdb", "leveldb", "floor"},
       // YCSB's own advice on order: D and E come last, because they add keys.
       .workloads = {fill,
                     read,
                     missing,
                     overwrite,
                     settle,
                     ycsb_a,
                     {"ycsb_b", Pick::zipfian, get, put, 5},
                     {"ycsb_c", Pick::zipfian},
                     {"ycsb_f", Pick::zipfian, get, read_modify_write, 50},
                     {"ycsb_d", Pick::latest, get, insert, 5},
                     ycsb_e},
       .keys = keys,
       .overwrites = keys / 2},
      {.name = "ordered",
       .stores = with_lmdb,
       // Reads make mckv merge, so seeks come first, where they gain nothing from that.
       .workloads = {fill, seek, seek_absent, scan_100, ycsb_e, overwrite},
       .keys = keys,
       .overwrites = keys,
       .key_style = KeyStyle::random},
      {.name = "ordered_10x",
       .stores = with_lmdb,
       .once = {"lmdb"},
       .workloads = {in_batches(fill), seek, seek_absent, read, scan_100},
       .keys = keys * 10,
       .key_style = KeyStyle::random},
      {.name = "invoices",
       .stores = with_lmdb,
       .workloads = {fill, seek},
       .keys = keys,
       .key_style = KeyStyle::invoice},
      {.name = "batches",
       .stores = trio,
       .once = {"rocksdb"},
       .workloads = {in_batches(fill_ascending), long_scan("full_scan", keys)},
       .keys = keys,
       .key_style = KeyStyle::random},
      {.name = "small",
       .stores = with_lmdb,
       .once = {"lmdb"},
       // Not in batches, after which LMDB would hold thousands of free pages.
       .workloads = {fill, overwrite},
       .keys = keys * 2,
       .value_bytes = 8,
       .overwrites = keys,
       .key_style = KeyStyle::random},
      {.name = "cold",
       .stores = trio,
       .once = {"lmdb"},
       .workloads = {in_batches(fill), counted({"read_1000"}, 1000),
                     counted({"read_10000"}, 10'000), long_scan("scan_a_tenth", fraction(10))},
       .keys = keys,
       .key_style = KeyStyle::random,
       .ordinary_file = true,
       .cold = true},
      {.name = "beyond_memory",
       .stores = pair,
       .once = pair,
       .workloads = {in_batches(fill), counted(read, 100'000), counted(scan_100, 20'000),
                     counted(seek, 50'000)},
       .keys = 20 * std::min(keys, 50'000'000U),
       .key_style = KeyStyle::random,
       .ordinary_file = true,
       .free_memory_bytes = std::size_t{2} << 30,
       .on_request = true},
      {.name = "transactions",
       .stores = trio,
       .once = {"rocksdb"},
       .workloads = {in_batches(fill), {"transaction", Pick::uniform, transaction}},
       .keys = fraction(2),
       .key_style = KeyStyle::random,
       .transactions = true},
      {.name = "latency",
       .stores = trio,
       .workloads = {fill, overwrite},
       .keys = keys,
       .overwrites = keys / 2,
       .key_style = KeyStyle::random,
       .sample_interval = 1},
      {.name = "ascending",
       .stores = trio,
       .once = {"rocksdb"},
       .workloads = {fill_ascending},
       .keys = keys},
      {.name = "threads",
       .stores = trio,
       .once = {"rocksdb", "lmdb"},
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
      {.name = "scale", .stores = alone, .workloads = {fill, read, settle}, .keys = keys * 10},
      {.name = "list",
       .stores = alone,
       .once = alone,
       .workloads = {fill, read, settle},
       .keys = keys,
       .shape = Shape::list},
      {.name = "differential",
       .stores = alone,
       .once = alone,
       .workloads = {fill, read, settle},
       .keys = keys,
       .shape = Shape::differential},
      {.name = "file",
       .stores = pair,
       .once = {"rocksdb"},
       .workloads = {fill, read},
       .keys = fraction(4),
       .ordinary_file = true},
      {.name = "sync",
       .stores = pair,
       .once = {"rocksdb"},
       .workloads = {{"one_writer", Pick::uniform, put},
                     with_threads(max_threads, {"eight_writers", Pick::uniform, put})},
       .keys = fraction(40),
       .ordinary_file = true,
       .sync_writes = true},
      {.name = "paths",
       .stores = trio,
       .once = trio,
       .workloads = {fill, read},
       .keys = fraction(8),
       .key_style = KeyStyle::path},
      {.name = cliffs_suite, .stores = alone, .workloads = cliff_workloads(), .keys = keys},
  };
}

}  // namespace mckv::bench
