// What is raced: the suites, and the workloads that each runs on one fresh store.
#pragma once

#include <mckv/options.h>

#include <algorithm>
#include <cstddef>
#include <cstdint>
#include <string>
#include <vector>

namespace mckv::bench {

/// The size at which the targets are set.
inline constexpr std::uint32_t standard_keys = 2'000'000;
inline constexpr std::size_t multi_get_keys = 32;
inline constexpr std::size_t batch_puts = 1000;
inline constexpr unsigned max_threads = 8;

/// The suite whose workloads are the cases of `cliffs/`. They follow no script, and race no peer.
inline constexpr const char* cliffs_suite = "cliffs";

enum class Action : std::uint8_t {
  get,
  put,
  insert,
  read_modify_write,  ///< A get and then a put.
  transaction,        ///< The same, as one transaction.
  scan,
  multi_get,
};

enum class KeyStyle {
  decimal,  ///< 16 digits that count up, so that all keys share a long prefix.
  random,   ///< 16 hexadecimal digits, spread over all that there are.
  invoice,  ///< The same digits, spread over 45 bytes that look like a path.
  path,     ///< The names of files.
};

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
  /// Its puts go `batch_puts` to a write. For one thread only.
  bool batched = false;
  /// How many operations it has; 0 leaves that to the size of the suite.
  std::uint32_t operations = 0;
  /// The rows of each scan; 0 is YCSB's choice of 1 to 100.
  std::uint32_t scan_rows = 0;

  [[nodiscard]] bool fills() const {
    return usual == Action::put && (pick == Pick::shuffled || pick == Pick::ascending);
  }
  /// One scan from the first key, whose rate counts rows.
  [[nodiscard]] bool is_long_scan() const {
    return usual == Action::scan && pick == Pick::ascending;
  }
};

struct Suite {
  std::string name;
  std::vector<std::string> stores;
  /// Those of them that run only once, unless repeats are asked for: they are slow, or no close
  /// target depends on them.
  std::vector<std::string> once{};
  std::vector<Workload> workloads;
  std::uint32_t keys = standard_keys;
  std::size_t value_bytes = 100;
  /// The length of the overwrite workload, in the suite that has one.
  std::uint32_t overwrites = 0;
  KeyStyle key_style = KeyStyle::decimal;
  bool ordinary_file = false;
  bool sync_writes = false;
  /// Before each workload but the fill, the store is closed and dropped from the page cache.
  bool cold = false;
  /// If not 0, the race takes all of the machine's free memory but this much.
  std::size_t free_memory_bytes = 0;
  /// It runs only if it is named.
  bool on_request = false;
  bool transactions = false;
  Shape shape = Shape::tree;
  /// One call in this many is timed. It is prime, so as not to beat with a store's pages or blocks.
  std::size_t sample_interval = 17;

  [[nodiscard]] bool runs_once(const std::string& store) const {
    return std::find(once.begin(), once.end(), store) != once.end();
  }
};

/// Every suite. `keys` is the size of the main one, and the others scale with it.
std::vector<Suite> all_suites(std::uint32_t keys);

}  // namespace mckv::bench
