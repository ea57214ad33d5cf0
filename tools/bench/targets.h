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
  // A ratio of 0 sets no target against that peer.
  const auto faster = [&](const std::string& prefix, const char* suite, const char* workload,
                          double rocksdb, double lmdb = 0) {
    const std::string title = prefix + title_of(workload);
    const Figure ours{suite, workload};
    if (rocksdb != 0) {
      all.push_back(
          {title, "RocksDB", ours, {suite, workload, "rocksdb"}, {Bound::at_least, rocksdb}});
    }
    if (lmdb != 0) {
      all.push_back({title, "LMDB", ours, {suite, workload, "lmdb"}, {Bound::at_least, lmdb}});
    }
  };
  faster("", "main", "fill_random", 10, 2.5);
  faster("", "ascending", "fill_ascending", 7, 1.25);
  faster("", "main", "overwrite", 12, 2.5);
  faster("", "main", "read_random", 3.5, 1.7);
  faster("", "main", "read_missing", 1.5, 2);
  faster("", "main", "ycsb_a", 7, 1.5);
  faster("", "main", "ycsb_b", 5, 1.25);
  faster("", "main", "ycsb_e", 3, 0.5);
  faster("two threads: ", "threads", "fill_random", 10, 5);
  faster("two threads: ", "threads", "read_random", 3.5, 1.5);
  faster("two threads: ", "threads", "ycsb_a", 7, 5);
  faster("4 KiB values: ", "large", "fill_random", 2);
  faster("4 KiB values: ", "large", "read_random", 3);
  faster("ordinary file: ", "file", "fill_random", 5);
  faster("random keys: ", "ordered", "fill_random", 0, 4);
  faster("random keys: ", "ordered", "seek", 0, 1.1);
  faster("random keys: ", "ordered", "seek_absent", 0, 1.1);
  faster("random keys: ", "ordered", "scan_100", 0, 1.2);
  faster("random keys: ", "ordered", "ycsb_e", 0, 1.1);
  faster("keys like paths: ", "invoices", "seek", 0, 0.8);
  faster("in batches: ", "batches", "fill_ascending", 0, 2);
  faster("after those batches: ", "batches", "full_scan", 0, 0.8);
  faster("ten times the keys, in batches: ", "ordered_10x", "fill_random", 0, 6);
  faster("ten times the keys: ", "ordered_10x", "read_random", 0, 2.5);
  faster("ten times the keys: ", "ordered_10x", "seek", 0, 1.1);
  faster("ten times the keys: ", "ordered_10x", "seek_absent", 0, 1.1);
  faster("ten times the keys: ", "ordered_10x", "scan_100", 0, 1);
  faster("beyond memory, in batches: ", "beyond_memory", "fill_random", 3);
  faster("beyond memory: ", "beyond_memory", "read_random", 1);
  faster("beyond memory: ", "beyond_memory", "scan_100", 1);
  faster("cold disk: ", "cold", "read_1000", 1);
  faster("cold disk: ", "cold", "read_10000", 1);
  faster("read-modify-write ", "transactions", "transaction", 1, 1);

  const auto as_compact = [&](const char* title, const char* suite, const char* workload) {
    all.push_back({title,
                   "LMDB",
                   {suite, workload, "mckv", "medium_bytes"},
                   {suite, workload, "lmdb", "medium_bytes"},
                   {Bound::at_most, 1}});
  };
  as_compact("random keys: bytes on the medium after overwrites", "ordered", "overwrite");
  as_compact("8-byte values: bytes on the medium after the fill", "small", "fill_random");
  as_compact("8-byte values: bytes on the medium after overwrites", "small", "overwrite");
  all.push_back({"cold disk: bytes read for each of 1,000 gets",
                 "RocksDB",
                 {"cold", "read_1000", "mckv", "read_bytes_per_operation"},
                 {"cold", "read_1000", "rocksdb", "read_bytes_per_operation"},
                 {Bound::at_most, 2.5}});

  all.push_back({"the longest of a million overwrites",
                 "RocksDB",
                 {"latency", "overwrite", "mckv", "longest_ns"},
                 {"latency", "overwrite", "rocksdb", "longest_ns"},
                 {Bound::at_most, 0.5}});
  all.push_back({"p99.9 of those overwrites",
                 "LMDB",
                 {"latency", "overwrite", "mckv", "p999_ns"},
                 {"latency", "overwrite", "lmdb", "p999_ns"},
                 {Bound::at_most, 0.2}});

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
