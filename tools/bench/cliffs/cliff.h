// The cliffs suite: patterns whose cost must not grow with what an application does. Each case
// measures a pattern and its yardstick in one process, and checks the answers that it gets.
//
// This folder needs only the library's public headers, and builds against those of 1.1 too.
#pragma once

#include <algorithm>
#include <cstdint>
#include <filesystem>
#include <optional>
#include <string>
#include <vector>

#include "data.h"
#include "goal.h"

namespace mckv::bench {

struct Setting {
  /// Stores are made in fresh directories under this one.
  std::filesystem::path parent;
  double scale = 1;
  /// How long writers run side by side. Reads are timed for a small part of this.
  double seconds = 0.5;
  /// A planted fault, for tests: every value is written with a wrong stamp.
  bool spoils_values = false;

  [[nodiscard]] std::uint32_t scaled(std::uint32_t usual) const {
    return std::max(static_cast<std::uint32_t>(usual * scale), 4U);
  }
};

/// One line of the report.
struct Comparison {
  std::string name;
  /// What the yardstick is; empty if there is none.
  std::string against;
  std::string unit;
  std::optional<Goal> goal{};
  /// The goal is for the measured figure, in `unit`, and not for the ratio.
  bool absolute = false;
};

struct Reading {
  double measured = 0;
  double base = 0;
};
using Readings = std::vector<Reading>;

struct Cliff {
  std::string name;
  /// Gives one reading for each comparison, in order. Throws `WrongAnswer` if a read was wrong.
  Readings (*measure)(const Setting&);
  std::vector<Comparison> comparisons;
};

/// The small setting that a large one is compared with.
constexpr std::uint32_t hundredth(std::uint32_t large) { return std::max(large / 100, 1U); }
inline constexpr const char* a_hundredth = "a hundredth as many";

/// A time that should be flat or logarithmic in a setting. From a hundred of anything to ten
/// thousand a logarithm doubles, and the rest of the limit is for the caches.
inline Comparison flat(const char* name, const char* against = a_hundredth) {
  return {name, against, "us", Goal{Bound::at_most, 3}};
}

/// Each figure with the yardstick at the same place.
Readings paired(const std::vector<double>& measured, const std::vector<double>& bases);

std::vector<Cliff> writer_cliffs();
std::vector<Cliff> large_write_cliffs();
std::vector<Cliff> version_cliffs();
std::vector<Cliff> snapshot_cliffs();
std::vector<Cliff> erase_range_cliffs();
std::vector<Cliff> queue_cliffs();
std::vector<Cliff> listing_cliffs();
std::vector<Cliff> thread_cliffs();
std::vector<Cliff> upkeep_cliffs();

std::vector<Cliff> all_cliffs();
/// Throws if there is none.
Cliff cliff_named(const std::string& name, const std::vector<Cliff>& among = all_cliffs());

}  // namespace mckv::bench
