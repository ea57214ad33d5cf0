#include "table.h"

#include <fmt/format.h>

#include <algorithm>
#include <cctype>

namespace mckv::bench {

std::string escaped(std::string_view text, Style style) {
  constexpr std::string_view markup = "\\`*_[]<>|&~$";
  std::string safe;
  for (const char letter : text) {
    if (style == Style::markdown && markup.find(letter) != std::string_view::npos) safe += '\\';
    safe += std::iscntrl(static_cast<unsigned char>(letter)) != 0 ? ' ' : letter;
  }
  return safe;
}

std::string render(Table table, Style style) {
  if (table.rows.size() < 2) return {};
  const bool markdown = style == Style::markdown;
  std::vector<std::size_t> widths(table.rows[0].size(), 3);
  for (Row& row : table.rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      row[column] = escaped(row[column], style);
      if (!markdown) widths[column] = std::max(widths[column], row[column].size());
    }
  }
  Row rule;
  for (const std::size_t width : widths) {
    const bool right = markdown && rule.size() >= table.text_columns;
    rule.push_back(std::string(width, '-') + (right ? ":" : ""));
  }
  table.rows.insert(table.rows.begin() + 1, rule);

  std::string text = markdown ? "### " + table.title + "\n\n" : table.title + "\n";
  for (const Row& row : table.rows) {
    for (std::size_t column = 0; column < row.size(); ++column) {
      if (markdown) {
        text += fmt::format("| {} ", row[column]);
      } else if (column < table.text_columns) {
        text += fmt::format("  {:<{}}", row[column], widths[column]);
      } else {
        text += fmt::format("  {:>{}}", row[column], widths[column]);
      }
    }
    text.erase(text.find_last_not_of(' ') + 1);
    text += markdown ? " |\n" : "\n";
  }
  return text + '\n';
}

}  // namespace mckv::bench
