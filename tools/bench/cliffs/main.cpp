// mckv-cliff: one case, once, in this process, with no dependency but the library and libpmem. It
// serves to compare two builds of the library. From the top of the checkout:
//
//   c++ -std=c++20 -O2 -Itools/bench -IOTHER/include tools/bench/cliffs/*.cpp OTHER/libmckv.a
//       -lpmemobj -lpmem -ltbb
#include <iomanip>
#include <iostream>
#include <string>
#include <vector>

#include "cliffs/cliff.h"

int main(int argc, char** argv) {
  using namespace mckv::bench;
  const std::vector<std::string> arguments(argv + 1, argv + argc);
  if (arguments.empty() || arguments.size() > 3) {
    std::cerr << "usage: mckv-cliff CASE [SCALE [DIRECTORY]]\ncases:";
    for (const Cliff& cliff : all_cliffs()) std::cerr << ' ' << cliff.name;
    std::cerr << '\n';
    return 2;
  }
  try {
    const Cliff cliff = cliff_named(arguments[0]);
    const Setting setting{.parent = arguments.size() > 2 ? arguments[2] : "/dev/shm",
                          .scale = arguments.size() > 1 ? std::stod(arguments[1]) : 1};
    if (!(setting.scale > 0 && setting.scale <= 50)) {
      throw std::runtime_error("the scale must be above 0 and at most 50");
    }
    const Readings readings = cliff.measure(setting);
    std::cout << std::fixed << std::setprecision(3);
    for (std::size_t line = 0; line < readings.size(); ++line) {
      const Comparison& comparison = cliff.comparisons.at(line);
      std::cout << comparison.name << ": " << readings[line].measured << ' ' << comparison.unit;
      if (!comparison.against.empty()) {
        std::cout << "; " << comparison.against << ": " << readings[line].base;
      }
      std::cout << '\n';
    }
  } catch (const std::exception& error) {
    std::cerr << "mckv-cliff: " << error.what() << '\n';
    return 1;
  }
}
