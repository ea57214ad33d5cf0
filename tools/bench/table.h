// A table of text, for a terminal or a page.
#pragma once

#include <cstddef>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::bench {

enum class Style { text, markdown };

using Row = std::vector<std::string>;

struct Table {
  std::string title;
  std::vector<Row> rows;         ///< The first is the header.
  std::size_t text_columns = 2;  ///< The rest are aligned to the right.
};

/// Text from a command line or a saved file must stay text, on a page and in a terminal.
std::string escaped(std::string_view text, Style style);
/// Empty if the table has only its header.
std::string render(Table table, Style style);

}  // namespace mckv::bench
