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

/// Records whose lines look like comments.
class MarkedRows {
 public:
  explicit MarkedRows(Input& input) : input_(input) {}

  void see(std::uint64_t line) {
    if (input_.looks_like_comment(line)) rows_.add(line);
  }
  void note() const {
    rows_.note(input_, "starting with \"#\"",
               "loaded like any other; --comment '#' passes over comments");
  }

 private:
  Input& input_;
  Tally rows_{"line"};
};

/// Rows that lack their key or value, and rows that have more than the table's columns.
struct RaggedRows {
  void note(Input& input) const {
    too_short.note(input, "with cells missing at the end", "those were read as empty");
    too_long.note(input, "with extra cells", "those were passed over");
  }

  Tally too_short;
  Tally too_long;
};

}  // namespace mckv::cli
