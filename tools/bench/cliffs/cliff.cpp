#include "cliffs/cliff.h"

#include <stdexcept>

namespace mckv::bench {

Readings paired(const std::vector<double>& measured, const std::vector<double>& bases) {
  Readings readings;
  for (const double figure : measured) readings.push_back({figure, bases.at(readings.size())});
  return readings;
}

std::vector<Cliff> all_cliffs() {
  std::vector<Cliff> all;
  for (const auto group :
       {writer_cliffs, large_write_cliffs, version_cliffs, snapshot_cliffs, erase_range_cliffs,
        queue_cliffs, listing_cliffs, thread_cliffs, upkeep_cliffs}) {
    for (Cliff& cliff : group()) all.push_back(std::move(cliff));
  }
  return all;
}

Cliff cliff_named(const std::string& name, const std::vector<Cliff>& among) {
  for (const Cliff& cliff : among) {
    if (cliff.name == name) return cliff;
  }
  throw std::runtime_error("there is no case " + name);
}

}  // namespace mckv::bench
