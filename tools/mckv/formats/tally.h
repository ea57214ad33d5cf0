#pragma once

#include <fmt/core.h>

#include <cstdint>
#include <string_view>

#include "base/units.h"
#include "formats/input.h"

namespace mckv::cli {

/// Rows or cells of one doubtful kind, to tell the user of.
class Tally {
 public:
  explicit Tally(std::string_view noun = "row") : noun_(noun) {}

  void add(std::uint64_t line) {
    if (count_++ == 0) first_line_ = line;
  }
  void note(Input& input, std::string_view kind, std::string_view outcome) const {
    if (count_ == 0) return;
    input.note(fmt::format("{} {}, {}on line {}: {}", counted(count_, noun_), kind,
                           count_ > 1 ? "the first " : "", first_line_, outcome));
  }

 private:
  std::string_view noun_;
  std::uint64_t count_ = 0;
  std::uint64_t first_line_ = 0;
};

}  // namespace mckv::cli
