// RFC 4180 tables.
//
// CSV has no escapes, and other programs' backslashes must stay as they are. So a cell that cannot
// stand for itself is *guarded*: an apostrophe, which spreadsheets take to mean text, and then the
// bytes with backslash escapes. A cell is unguarded only if `dump` would have written just that.
#include <fmt/core.h>

#include <algorithm>

#include "base/console.h"
#include "base/text.h"
#include "base/units.h"
#include "formats/csv_layout.h"
#include "formats/csv_parser.h"
#include "formats/field.h"
#include "formats/format.h"
#include "formats/tally.h"

namespace mckv::cli {
namespace {

constexpr char guard = '\'';
constexpr std::string_view dump_header = "key,value";
constexpr std::size_t max_columns = 65'536;
constexpr std::size_t max_other_bytes = max_value_bytes;  // In a row's cells that are not loaded.

bool needs_guard(std::string_view bytes) {
  const std::size_t guards = std::min(bytes.find_first_not_of(guard), bytes.size());
  const bool looks_escaped = guards > 0 && bytes.find('\\') != std::string_view::npos;
  return looks_escaped || is_formula(bytes.substr(guards)) || !is_plain(bytes);
}

std::optional<std::string> unguard(std::string_view cell) {
  if (!cell.starts_with(guard)) return {};
  cell.remove_prefix(1);
  auto bytes = unescape(cell);
  if (bytes && needs_guard(*bytes) && escape(*bytes) == cell) return bytes;
  return {};
}

// As within a cell's quotes.
std::string to_quoted_text(std::string_view text) {
  std::string quoted(2 * text.size() + 2, '\0');
  const std::size_t size = csv_write(quoted.data(), quoted.size(), text.data(), text.size());
  return quoted.substr(1, size - 2);
}

std::string to_guarded_text(std::string_view bytes) { return to_quoted_text(escape(bytes)); }

void print_cell(std::string_view bytes) {
  const bool guarded = needs_guard(bytes);
  const bool bare = !guarded && !bytes.empty() && trim(bytes).size() == bytes.size() &&
                    span_until(bytes, ",;\t\n\"") == bytes.size();
  if (bare) return print(bytes);
  print("\"");
  if (guarded) print({&guard, 1});
  print_as(guarded ? to_guarded_text : to_quoted_text, bytes);
  print("\"");
}

bool reads_as_totals(std::string_view key) {
  constexpr std::size_t longest_bytes = 16;
  if (key.size() > longest_bytes) return false;
  const std::u32string word = fold(key);
  return word == U"total" || word == U"totals" || word == U"subtotal" || word == U"grand total";
}

class CsvReader {
 public:
  CsvReader(Input& input, const ReadOptions& options)
      : input_(input),
        is_ragged_(options.ragged),
        keeps_empty_record_(input.peek_line() == dump_header),
        layout_(find_layout(input, options)),
        parser_(layout_.delimiter, options.keep_spaces) {
    if (options.whole_record) row_.emplace(input, value_part);
  }

  void read(const Sink& sink) {
    Tally blank;
    Tally keyless;
    Tally totals;
    Tally lone;
    Tally trimmed("cell");
    MarkedRows marked(input_);
    RaggedRows ragged;
    for (; read_row(); parser_.next_row()) {
      if (is_empty_row()) continue;
      check_width(ragged);
      const std::string_view key = bytes_of(layout_.key_column, key_part, key_);
      const std::string_view value =
          row_ ? row_text() : bytes_of(layout_.value_column, value_part, value_);
      if (!keeps_empty_record_ && key.empty()) {
        (value.empty() ? blank : keyless).add(row_line_);
        if (value.empty()) continue;  // Such as a row of units under the header.
      }
      if (!keeps_empty_record_ && reads_as_totals(key)) totals.add(row_line_);
      if (parser_.was_trimmed(layout_.key_column)) trimmed.add(row_line_);
      if (!row_ && parser_.was_trimmed(layout_.value_column)) trimmed.add(row_line_);
      if (parser_.cells().size() == 1 && layout_.columns > 1) lone.add(row_line_);
      marked.see(row_line_);
      sink.take({key, value});
    }
    marked.note();
    ragged.note(input_);
    blank.note(input_, "with neither a key nor a value", "skipped");
    keyless.note(input_, "with no key", "loaded as the empty key");
    lone.note(input_, "of one cell, which may be a footnote", "loaded like any other");
    totals.note(input_, "that may hold totals", "loaded like any other");
    trimmed.note(input_, "with spaces at an end", "trimmed; --keep-spaces keeps them");
  }

 private:
  [[noreturn]] void fail(std::string_view cause) const { input_.fail_at(row_line_, cause); }

  bool read_row() {
    for (bool more = true; more && !parser_.row_complete();) {
      if (parser_.cells().empty() && parser_.unfinished_cell().empty()) start_row();
      const std::string_view text = input_.peek();
      more = !text.empty();
      const std::size_t used = parser_.feed(text);
      if (row_) row_->append(text.substr(0, used));
      input_.consume(used);
      if (!parser_.problem().empty()) fail(parser_.problem());
      if (!parser_.row_complete()) check_growth();
    }
    return parser_.row_complete();
  }

  // No cell has begun, so all that was read up to a line end is an earlier row or a blank line.
  void start_row() {
    if (input_.at_line_start()) input_.skip_comments_and("");
    row_line_ = input_.line();
    if (row_ && row_text().size() < row_->bytes().size()) row_->clear();
  }

  // As it is written, but for its line end.
  [[nodiscard]] std::string_view row_text() const {
    return row_->bytes().substr(0, row_->bytes().find_last_not_of(line_ends) + 1);
  }

  // Stops a row that can no longer be a record, before it fills memory.
  void check_growth() const {
    const auto& cells = parser_.cells();
    if (cells.size() > max_columns) fail("the row has over " + counted(max_columns, "cell"));
    const std::string_view cell = parser_.unfinished_cell();
    const bool guarded = layout_.from_dump && cell.starts_with(guard);
    // Less a closing quote, which the parser holds until it sees what follows.
    const std::size_t least_bytes =
        (cell.size() - std::min<std::size_t>(cell.size(), 2)) / (guarded ? max_escape_bytes : 1);
    if (cells.size() == layout_.key_column || cells.size() == layout_.value_column) {
      const Part part = cells.size() == layout_.key_column ? key_part : value_part;
      if (least_bytes > part.max_bytes) fail(part.too_long() + ", or a quote is never closed");
      return;
    }
    std::size_t other_bytes = cell.size();
    for (std::size_t column = 0; column < cells.size(); ++column) {
      if (column != layout_.value_column) other_bytes += cells[column].size();
    }
    if (other_bytes > max_other_bytes) {
      fail("the row's other cells are longer than the limit of " + human_bytes(max_other_bytes));
    }
  }

  [[nodiscard]] bool is_empty_from(std::size_t column) const {
    const auto& cells = parser_.cells();
    for (; column < cells.size(); ++column) {
      if (!cells[column].empty()) return false;
    }
    return true;
  }

  [[nodiscard]] bool is_empty_row() const {
    return keeps_empty_record_ ? parser_.only_delimiters() : is_empty_from(0);
  }

  void check_width(RaggedRows& ragged) const {
    const std::size_t columns = parser_.cells().size();
    if (columns <= std::max(layout_.key_column, layout_.value_column))
      ragged.too_short.add(row_line_);
    if (is_empty_from(layout_.columns)) return;
    if (!is_ragged_) {
      fail(fmt::format(
          "the row has {} cells, but the table has {}; a cell that holds {} needs quotes\nIf the "
          "extra cells do not matter, pass --ragged.",
          columns, counted(layout_.columns, "column"), quote({&layout_.delimiter, 1})));
    }
    if (!row_) ragged.too_long.add(row_line_);
  }

  std::string_view bytes_of(std::size_t column, Part part, std::optional<std::string>& room) const {
    if (column >= parser_.cells().size()) return {};
    const std::string& cell = parser_.cells()[column];
    if (layout_.from_dump) room = unguard(cell);
    const std::string_view bytes = room ? *room : cell;
    if (bytes.size() > part.max_bytes) fail(part.too_long());
    return bytes;
  }

  Input& input_;
  bool is_ragged_;
  bool keeps_empty_record_;  // `"",""` is a record in a dump, and an empty row in an export.
  CsvLayout layout_;
  CsvParser parser_;
  std::uint64_t row_line_ = 0;
  std::optional<Field> row_;  // With --whole-record.
  std::optional<std::string> key_;
  std::optional<std::string> value_;
};

}  // namespace

void read_csv(Input& input, const ReadOptions& options, const Sink& sink) {
  CsvReader(input, options).read(sink);
}

void write_csv(const Records& records) {
  print(dump_header);
  print("\n");
  records({[](const Record& record) {
    print_cell(record.key);
    print(",");
    print_cell(record.value);
    print("\n");
  }});
}

}  // namespace mckv::cli
