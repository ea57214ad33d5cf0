// The project's speed and memory targets. Each is a ratio of two medians.
#pragma once

#include <string>
#include <vector>

#include "goal.h"
#include "report.h"

namespace mckv::bench {

struct Target {
  std::string title;
  std::string against;
  Figure ours;
  Figure base;
  Goal goal;
};

inline std::vector<Target> targets() {
  std::vector<Target> all;
  const auto faster = [&](const std::string& prefix, const char* suite, const char* workload,
                          double rocksdb, double lmdb = 0) {
    const std::string title = prefix + title_of(workload);
    const Figure ours{suite, workload};
    all.push_back(
        {title, "RocksDB", ours, {suite, workload, "rocksdb"}, {Bound::at_least, rocksdb}});
    if (lmdb == 0) return;
    all.push_back({title, "LMDB", ours, {suite, workload, "lmdb"}, {Bound::at_least, lmdb}});
  };
  faster("", "main", "fill_random", 10, 2.5);
  faster("", "ascending", "fill_ascending", 7, 1.25);
  faster("", "main", "overwrite", 12, 2.5);
  faster("", "main", "read_random", 3.5, 1.25);
  faster("", "main", "read_missing", 1.5, 2);
  faster("", "main", "ycsb_a", 7, 1.5);
  faster("", "main", "ycsb_b", 5, 1.25);
  faster("", "main", "ycsb_e", 3, 0.5);
  faster("two threads: ", "threads", "fill_random", 10, 5);
  faster("two threads: ", "threads", "read_random", 3.5, 1.25);
  faster("two threads: ", "threads", "ycsb_a", 7, 5);
  faster("4 KiB values: ", "large", "fill_random", 2);
  faster("4 KiB values: ", "large", "read_random", 3);
  faster("ordinary file: ", "file", "fill_random", 5);

  const auto smaller = [&](const char* title, const char* workload, const char* metric) {
    all.push_back({title,
                   "RocksDB",
                   {"main", workload, "mckv", metric},
                   {"main", workload, "rocksdb", metric},
                   {Bound::below, 1}});
  };
  smaller("p99.9 of a put under overwrite", "overwrite", "p999_ns");
  smaller("peak DRAM", whole_trial, "dram_bytes");
  smaller("bytes on the medium after overwrites", "overwrite", "medium_bytes");
  smaller("time to reopen after a kill", whole_trial, "reopen_seconds");

  const auto gains = [&](const char* title, const char* suite, const char* workload,
                         const char* base, double ratio) {
    all.push_back(
        {title, title_of(base), {suite, workload}, {suite, base}, {Bound::at_least, ratio}});
  };
  gains("multi_get of 32 keys", "tree", "multi_get", "one_reader", 2);
  gains("two readers", "tree", "two_readers", "one_reader", 1.8);
  // Writers that each wait for a sync of their own gain nothing from being many.
  gains("sync_writes: eight writers", "sync", "eight_writers", "one_writer", 2);

  const auto scales = [&](const std::string& title, const char* workload, const char* metric,
                          Bound bound, double ratio) {
    all.push_back({"ten times the keys: " + title,
                   "tree suite",
                   {"scale", workload, "mckv", metric},
                   {"tree", workload, "mckv", metric},
                   {bound, ratio}});
  };
  scales("fill random", "fill_random", "operations_per_second", Bound::at_least, 0.6);
  scales("read random", "read_random", "operations_per_second", Bound::at_least, 0.6);
  scales("peak DRAM", whole_trial, "dram_bytes", Bound::at_most, 2);
  scales("time to reopen", whole_trial, "reopen_seconds", Bound::at_most, 2);
  return all;
}

}  // namespace mckv::bench
