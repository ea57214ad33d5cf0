// What the command calls the library's values.
#pragma once

#include <mckv/options.h>
#include <mckv/range.h>

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

#include "base/text.h"

namespace mckv::cli {

// In the order of the enumerators.
inline constexpr std::array<std::string_view, 3> shape_names = {"tree", "list", "differential"};
inline constexpr std::array<std::string_view, 3> medium_names = {"detect", "pmem", "file"};

std::string_view name_in(const auto& names, auto enumerator) {
  return names.at(static_cast<std::size_t>(enumerator));
}

/// Such as `["a", "m")`. Keys longer than `max_shown_bytes` are shortened.
inline std::string describe(const Range& range, std::size_t max_shown_bytes) {
  const bool has_begin = range.begin && !range.begin->empty();
  if (!has_begin && !range.end) return "all keys";
  if (range.empty()) return "no keys";
  return '[' + (has_begin ? quote(*range.begin, max_shown_bytes) : "start") + ", " +
         (range.end ? quote(*range.end, max_shown_bytes) : "end") + ')';
}

}  // namespace mckv::cli
