#include "formats/csv_layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <vector>

#include "base/text.h"
#include "formats/csv_parser.h"
#include "formats/input.h"

namespace mckv::cli {
namespace {

using Cells = std::vector<std::string>;

constexpr int probed_lines = 32;
constexpr std::size_t listed_columns = 12;

// Removes one row from `text`. No cells if it is malformed, or if nothing is left.
Cells take_row(std::string_view& text, char delimiter) {
  CsvParser parser(delimiter);
  for (bool more = true; more && !parser.row_complete() && parser.problem().empty();) {
    more = !text.empty();
    text.remove_prefix(parser.feed(text));
  }
  return parser.row_complete() ? parser.cells() : Cells{};
}

std::string_view after_line(std::string_view text) {
  text.remove_prefix(span_until(text, line_ends));
  return text.substr(std::min(text.find_first_not_of(line_ends), text.size()));
}

// The delimiters to try. Excel reads, and some programs write, a first line such as `sep=;`.
std::string take_delimiters(Input& input, const ReadOptions& options) {
  std::optional<char> named = options.delimiter;
  if (const auto line = input.peek_line(); line.size() == 5 && line.starts_with("sep=")) {
    named = named.value_or(line.back());
    input.skip_line();
  }
  return named ? std::string(1, *named) : ",;\t|";
}

// The spaces that start a row are left, as they may be a cell's.
void skip_blank_lines(Input& input) {
  while (!input.at_end() && input.peek_line().find_first_not_of(' ') == std::string_view::npos) {
    input.skip_any(" ");
    input.skip_any(line_ends);
  }
}

// Users count columns from 1.
std::optional<std::size_t> numbered_column(std::string_view name) {
  std::size_t number = 0;
  const char* end = name.data() + name.size();
  if (std::from_chars(name.data(), end, number).ptr != end || number == 0) return {};
  return number - 1;
}

// The columns that `name` could mean: those spelled just so, else those in another case, else the
// one of that number.
std::vector<std::size_t> columns_named(const Cells& header, const std::string& name) {
  std::vector<std::size_t> exact;
  std::vector<std::size_t> folded;
  for (std::size_t column = 0; column < header.size(); ++column) {
    if (header[column] == name) exact.push_back(column);
    if (fold(header[column]) == fold(name)) folded.push_back(column);
  }
  if (!exact.empty()) return exact;
  const auto number = numbered_column(name);
  if (folded.empty() && number && *number < header.size()) return {*number};
  return folded;
}

bool is_header_of_dump(const Cells& header) {
  return std::all_of(header.begin(), header.end(), [](const std::string& cell) {
    return cell.empty() || fold(cell) == U"key" || fold(cell) == U"value";
  });
}

// Shows the first of the widest rows, which is most likely the header.
[[noreturn]] void fail_without_header(Input& input, std::string_view delimiters,
                                      const std::string& key, const std::string& value) {
  Cells widest;
  std::size_t widest_offset = 0;
  const std::string_view sample = input.sample();
  std::string_view line = sample;
  for (int probed = 0; probed < probed_lines; ++probed, line = after_line(line)) {
    for (const char delimiter : delimiters) {
      std::string_view text = line;
      Cells cells = take_row(text, delimiter);
      std::erase(cells, "");
      if (cells.size() <= widest.size()) continue;
      widest = std::move(cells);
      widest_offset = sample.size() - line.size();
    }
  }
  std::string listed;
  for (std::size_t column = 0; column < std::min(widest.size(), listed_columns); ++column) {
    listed += (column == 0 ? "; this line has " : ", ") + quote(widest[column], 30);
  }
  if (widest.size() > listed_columns) listed += ", …";
  input.consume(widest_offset);
  if (key == value) {
    input.fail(fmt::format("no header names the column {}{}\nName the key's column with --key.",
                           quote(key), listed));
  }
  input.fail(fmt::format(
      "no header names both the columns {} and {}{}\nName two columns with --key and --value, or "
      "pass --key 1 --value 2 if there is no header.",
      quote(key), quote(value), listed));
}

// The header is the first row that has both names. Each line is tried afresh, because a title
// above the header need not be well-formed CSV.
std::optional<CsvLayout> layout_by_name(Input& input, std::string_view sample,
                                        std::string_view delimiters, const std::string& key,
                                        const std::string& value) {
  std::string_view line = sample;
  for (int probed = 0; probed < probed_lines; ++probed, line = after_line(line)) {
    for (const char delimiter : delimiters) {
      std::string_view rest = line;
      const Cells header = take_row(rest, delimiter);
      const auto keys = columns_named(header, key);
      const auto values = columns_named(header, value);
      if (keys.empty() || values.empty() || (header.size() == 1 && key != value)) continue;
      input.consume(sample.size() - line.size());
      if (keys.size() > 1 || values.size() > 1) {
        input.fail(fmt::format(
            "more than one column is named {}\nPick by number, such as --key {} --value {} --skip "
            "{}.",
            quote(keys.size() > 1 ? key : value), keys[0] + 1, values[0] + 1, input.line()));
      }
      if (probed > 0) {
        input.note(fmt::format("skipped what is above the header on line {}", input.line()));
      }
      input.consume(line.size() - rest.size());
      return CsvLayout{delimiter, keys[0], values[0], header.size(), is_header_of_dump(header)};
    }
  }
  return {};
}

bool rows_are_even(std::string_view text, const CsvLayout& layout) {
  for (int probed = 0; probed < probed_lines && !trim(text).empty(); ++probed) {
    const std::size_t columns = take_row(text, layout.delimiter).size();
    if (columns != layout.columns && !text.empty()) return false;  // The sample cuts its last row.
    if (columns == 1 && layout.columns > 1) return false;
  }
  return true;
}

// Those in which the first row of `sample` is wide enough.
std::vector<CsvLayout> layouts_that_fit(std::string_view sample, std::string_view delimiters,
                                        std::size_t key_column, std::size_t value_column) {
  const std::size_t needed = std::max(key_column, value_column) + 1;
  std::vector<CsvLayout> layouts;
  for (const char delimiter : delimiters) {
    std::string_view text = sample;
    const std::size_t columns = take_row(text, delimiter).size();
    if (columns >= std::max<std::size_t>(needed, 2)) {
      layouts.push_back({delimiter, key_column, value_column, columns});
    }
  }
  return layouts;
}

CsvLayout layout_by_number(Input& input, std::string_view delimiters, std::size_t key_column,
                           std::size_t value_column) {
  // Without quotes the first line is the whole first row, and a pipe need give no more.
  if (const auto line = input.first_line_of_sample(); line.find('"') == std::string_view::npos) {
    const auto layouts = layouts_that_fit(line, delimiters, key_column, value_column);
    if (layouts.size() == 1) return layouts.front();
  }
  const std::string_view sample = input.sample();
  auto layouts = layouts_that_fit(sample, delimiters, key_column, value_column);
  // Reading the first row will then say what is wrong with it.
  if (layouts.empty()) {
    return {delimiters.front(), key_column, value_column, std::max(key_column, value_column) + 1};
  }
  if (layouts.size() == 1) return layouts.front();
  const std::string choice =
      fmt::format("{} or {}", quote({&layouts[0].delimiter, 1}), quote({&layouts[1].delimiter, 1}));
  std::erase_if(layouts, [&](const CsvLayout& layout) { return !rows_are_even(sample, layout); });
  if (layouts.size() != 1) {
    input.fail(fmt::format("the delimiter could be {}\nSay which with --delimiter.", choice));
  }
  return layouts.front();
}

}  // namespace

CsvLayout find_layout(Input& input, const ReadOptions& options) {
  const std::string delimiters = take_delimiters(input, options);
  skip_blank_lines(input);
  if (input.at_end()) return {};
  const std::string key = options.key_column.value_or("key");
  const std::string value = options.whole_record ? key : options.value_column.value_or("value");
  const auto key_column = numbered_column(key);
  const auto value_column = numbered_column(value);
  if (key_column && value_column) {
    return layout_by_number(input, delimiters, *key_column, *value_column);
  }
  // The first line is tried by itself, so that a slow pipe need give no more.
  auto layout = layout_by_name(input, input.first_line_of_sample(), delimiters, key, value);
  if (!layout) layout = layout_by_name(input, input.sample(), delimiters, key, value);
  if (!layout) fail_without_header(input, delimiters, key, value);
  return *layout;
}

}  // namespace mckv::cli
