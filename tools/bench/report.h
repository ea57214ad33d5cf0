// Results as people read them. Every figure shown is the median of its repeats.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "results.h"

namespace mckv::bench {

struct Contestant {
  const char* name;
  const char* title;
  const char* colour;
};

inline constexpr std::array<Contestant, 5> contestants{{{"mckv", "mckv", "#0b62c4"},
                                                        {"rocksdb", "RocksDB", "#e69f00"},
                                                        {"leveldb", "LevelDB", "#009e73"},
                                                        {"lmdb", "LMDB", "#cc79a7"},
                                                        {"floor", "floor", "#c3c8ce"}}};

/// Names one measured figure.
struct Figure {
  std::string suite;
  std::string workload;
  std::string store = "mckv";
  std::string metric = "operations_per_second";
};

struct Summary {
  double median;
  double least;
  double most;
  std::size_t repeats;
};

/// Nothing if the figure was not measured.
std::optional<Summary> summarize(const Results& results, const Figure& figure);

/// Three significant digits, or all of the whole part with its thousands marked.
std::string rounded(double number);
/// A workload's name as prose: "read random", "YCSB A".
std::string title_of(std::string workload);

enum class Style { text, markdown };

/// The conditions, the figures, and each target with its verdict.
std::string tables(const Results& results, Style style);
/// An SVG chart of throughput. Throws if the results hold none of the charted workloads.
std::string chart(const Results& results);

}  // namespace mckv::bench
