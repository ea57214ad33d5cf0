#include "formats/csv_layout.h"

#include <fmt/core.h>

#include <algorithm>
#include <vector>

#include "base/text.h"
#include "base/units.h"
#include "formats/csv_header.h"
#include "formats/csv_parser.h"
#include "formats/input.h"

namespace mckv::cli {
namespace {

constexpr int probed_rows = 32;

// The delimiters to try. Excel reads, and some programs write, a first line such as `sep=;`.
std::string take_delimiters(Input& input, const ReadOptions& options) {
  std::optional<char> named = options.delimiter;
  if (const auto line = input.peek_line(); line.size() == 5 && line.starts_with("sep=")) {
    named = named.value_or(line.back());
    input.skip_line();
  }
  return named ? std::string(1, *named) : ",;\t|";
}

bool rows_are_even(std::string_view text, const CsvLayout& layout) {
  for (int probed = 0; probed < probed_rows && !trim(text).empty(); ++probed) {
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

// For a table whose first row lacks a column that is wanted. One cell alone is more likely a title,
// or a row with some other delimiter.
CsvLayout layout_below_short_row(Input& input, const ReadOptions& options,
                                 std::string_view delimiters, std::size_t key_column,
                                 std::size_t value_column) {
  const std::size_t needed = std::max(key_column, value_column) + 1;
  std::size_t first_columns = 0;
  std::optional<CsvLayout> below_one_cell;
  for (const char delimiter : delimiters) {
    std::string_view text = input.sample();
    const std::size_t columns = take_row(text, delimiter).size();
    first_columns = std::max(first_columns, columns);
    std::size_t below = 0;
    while (below < needed && !text.empty()) below = take_row(text, delimiter).size();
    if (below < needed || needed == 1) continue;
    if (columns > 1) return {delimiter, key_column, value_column, below};
    if (!below_one_cell) below_one_cell = {delimiter, key_column, value_column, below};
  }
  if (options.ragged && below_one_cell) return *below_one_cell;
  // If the row is malformed, reading it will say how.
  if (first_columns == 0 || first_columns >= needed || options.ragged) {
    return {delimiters.front(), key_column, value_column, needed};
  }
  input.fail(fmt::format(
      "the row has {}, but the {} is in column {}\nPass --skip N to pass over a title, --delimiter "
      "to say what separates cells, or --ragged if the missing cells are empty.",
      counted(first_columns, "cell"), key_column >= value_column ? "key" : "value", needed));
}

CsvLayout layout_by_number(Input& input, const ReadOptions& options, std::string_view delimiters,
                           std::size_t key_column, std::size_t value_column) {
  // Without quotes the first line is the whole first row, and a pipe need give no more.
  if (const auto line = input.first_line_of_sample(); line.find('"') == std::string_view::npos) {
    const auto layouts = layouts_that_fit(line, delimiters, key_column, value_column);
    if (layouts.size() == 1) return layouts.front();
  }
  const std::string_view sample = input.sample();
  auto layouts = layouts_that_fit(sample, delimiters, key_column, value_column);
  if (layouts.empty()) {
    return layout_below_short_row(input, options, delimiters, key_column, value_column);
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
  do {
    input.skip_blank_lines();
  } while (input.skip_comment());
  if (input.at_end()) return {};
  const std::string key = options.key_column.value_or("key");
  const std::string value = options.whole_record ? key : options.value_column.value_or("value");
  const auto key_column = numbered_column(key);
  const auto value_column = numbered_column(value);
  if (key_column && value_column) {
    return layout_by_number(input, options, delimiters, *key_column, *value_column);
  }
  return layout_by_name(input, options, delimiters, key, value);
}

}  // namespace mckv::cli
