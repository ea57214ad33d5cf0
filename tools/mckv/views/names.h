// What the command calls the library's values.
#pragma once

#include <mckv/options.h>
#include <mckv/range.h>
#include <mckv/stats.h>

#include <array>
#include <cstddef>
#include <string>
#include <string_view>

#include "base/text.h"
#include "base/units.h"

namespace mckv::cli {

// In the order of the enumerators.
inline constexpr std::array<std::string_view, 3> shape_names = {"tree", "list", "differential"};
inline constexpr std::array<std::string_view, 2> compression_names = {"none", "zstd"};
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

/// Such as `["a", "m") in "users"`. The default keyspace goes unnamed.
inline std::string describe(const KeyspaceRange& range, std::size_t max_shown_bytes) {
  return describe(range.keys, max_shown_bytes) +
         (range.keyspace.empty() ? "" : " in " + quote(range.keyspace, max_shown_bytes));
}

/// The ranges with `between` between them. Of many, it shows the first and the last.
inline std::string describe(const KeyspaceRanges& ranges, std::size_t max_shown_bytes,
                            const std::string& between) {
  constexpr std::size_t max_shown_ranges = 3;
  if (ranges.empty()) return "no keys";
  std::string text = describe(ranges.front(), max_shown_bytes);
  if (ranges.size() > max_shown_ranges) {
    return text + between + counted(ranges.size() - 2, "more keyspace") + between +
           describe(ranges.back(), max_shown_bytes);
  }
  for (std::size_t at = 1; at < ranges.size(); ++at)
    text += between + describe(ranges[at], max_shown_bytes);
  return text;
}

}  // namespace mckv::cli
