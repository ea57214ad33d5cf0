// Results as people read them. Every figure shown is the median of its repeats.
#pragma once

#include <array>
#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

#include "goal.h"
#include "results.h"
#include "table.h"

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

  /// More is better of a rate, and less of anything else.
  [[nodiscard]] bool is_rate() const { return metric == "operations_per_second"; }
};

struct Summary {
  double median;
  double least;
  double most;
  std::size_t repeats;
};

/// Nothing if the figure was not measured.
std::optional<Summary> summarize(const Results& results, const Figure& figure);

/// The peer that does best on one of mckv's figures. The floor is no peer.
struct Rival {
  Contestant store;
  double ours;
  double theirs;
  bool wins;
};
/// Nothing unless both mckv and a peer were measured.
std::optional<Rival> best_rival(const Results& results, const Figure& figure);

/// Three significant digits, or all of the whole part with its thousands marked.
std::string rounded(double number);
/// The same, but a near miss gets more digits, so as not to look like a hit.
std::string rounded(double number, const Goal& goal);
/// "at least 2.5".
std::string wanted(const Goal& goal);

/// A run with fewer repeats is not the standard one, but for the stores that a suite runs once.
inline constexpr std::size_t least_repeats = 3;
std::string verdict(bool met, bool standard);

/// A workload's name as prose: "read random", "YCSB A".
std::string title_of(std::string workload);

/// The conditions, the figures, and each target with its verdict.
std::string tables(const Results& results, Style style);
/// An SVG chart of rates and costs, won or lost. Throws if the results hold none of its figures.
std::string chart(const Results& results);

}  // namespace mckv::bench
