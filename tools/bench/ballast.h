#pragma once

#include <algorithm>
#include <cstddef>
#include <fstream>
#include <limits>
#include <stdexcept>
#include <string>

#include "shared_array.h"

namespace mckv::bench {

/// Holds the machine's memory, so that the page cache cannot have it. That needs no privilege, but
/// works only where there is no swap.
class Ballast {
 public:
  /// Takes all that is available but `leaving_bytes`; or with 0, none.
  explicit Ballast(std::size_t leaving_bytes) {
    if (leaving_bytes == 0) return;
    if (memory_bytes("SwapTotal:") != 0)
      throw std::runtime_error("a suite that limits the memory needs a machine with no swap");
    const std::size_t available_bytes = memory_bytes("MemAvailable:");
    memory_ = SharedArray<char>(available_bytes - std::min(available_bytes, leaving_bytes));
    std::ranges::fill(memory_, 1);
  }

 private:
  static std::size_t memory_bytes(const std::string& field) {
    std::ifstream info("/proc/meminfo");
    std::string name;
    for (std::size_t kib = 0; info >> name >> kib;
         info.ignore(std::numeric_limits<std::streamsize>::max(), '\n')) {
      if (name == field) return kib << 10;
    }
    throw std::runtime_error("/proc/meminfo has no " + field);
  }

  SharedArray<char> memory_;
};

}  // namespace mckv::bench
