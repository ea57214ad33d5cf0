// What is raced: the suites, and the workloads that each runs on one fresh store.
#pragma once

#include <mckv/options.h>

#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace mckv::bench {

/// The size at which the targets are set.
inline constexpr std::uint32_t standard_keys = 2'000'000;
inline constexpr std::size_t multi_get_keys = 32;
inline constexpr unsigned max_threads = 8;

/// The suite whose workloads are the cases of `cliffs/`. They follow no script, and race no peer.
inline constexpr const char* cliffs_suite = "cliffs";

enum class Action : std::uint8_t { get, put, insert, read_modify_write, scan, multi_get };

/// How a workload chooses its keys.
enum class Pick {
  shuffled,   ///< Every key once, in random order.
  ascending,  ///< Every key once, in key order.
  uniform,
  missing,    ///< Keys that lie between the loaded ones.
  zipfian,    ///< YCSB's skew, with the popular keys scattered.
  latest,     ///< The same skew, towards the keys inserted last.
  read_back,  ///< The keys of the last writes, then uniform ones.
  none,       ///< No operations: wait until background work ends.
};

struct Workload {
  std::string name;
  Pick pick = Pick::uniform;
  Action usual = Action::get;
  Action other = Action::get;
  unsigned other_percent = 0;
  /// Stops at the time limit, so that a slow store does fewer operations.
  bool time_limited = true;
  unsigned threads = 1;

  [[nodiscard]] bool fills() const { return pick == Pick::shuffled || pick == Pick::ascending; }
};

struct Suite {
  std::string name;
  std::vector<std::string> stores;
  std::vector<Workload> workloads;
  std::uint32_t keys = standard_keys;
  std::size_t value_bytes = 100;
  /// The length of the overwrite workload, in the suite that has one.
  std::uint32_t overwrites = 0;
  bool path_keys = false;
  bool ordinary_file = false;
  bool sync_writes = false;
  Shape shape = Shape::tree;
};

/// Every suite. `keys` is the size of the main one, and the others scale with it.
std::vector<Suite> all_suites(std::uint32_t keys);

}  // namespace mckv::bench
