// A key, a tab and a value on each line, with backslash escapes and no header.
#include <fmt/core.h>

#include <cctype>

#include "base/console.h"
#include "base/text.h"
#include "base/units.h"
#include "formats/field.h"
#include "formats/format.h"
#include "formats/tally.h"

namespace mckv::cli {
namespace {

constexpr std::string_view as_table = "--key 1 --value 2 --delimiter tab";

// A spreadsheet quotes a field that holds a quote, which it doubles, or a tab or a line end, which
// here cut the field short of its closing quote.
bool looks_quoted_by_spreadsheet(std::string_view after_quote) {
  if (after_quote.find('"') == std::string_view::npos) return true;
  return after_quote.ends_with('"') &&
         after_quote.substr(0, after_quote.size() - 1).find("\"\"") != std::string_view::npos;
}

bool is_alphanumeric(char byte) { return std::isalnum(static_cast<unsigned char>(byte)) != 0; }

// Whether a field's tabs and line ends are where no dump is likely to have them: in a Windows path,
// or within a string of JSON, whose own escapes a dump would have doubled.
bool looks_unescaped_by_mistake(std::string_view bytes) {
  constexpr std::string_view controls = "\t\r\n";
  if (bytes.starts_with('{') || bytes.starts_with('[')) {
    bool in_string = false;
    for (std::size_t at = 0; at < bytes.size(); at += bytes[at] == '\\' ? 2U : 1U) {
      in_string ^= bytes[at] == '"';
      if (in_string && controls.find(bytes[at]) != std::string_view::npos) return true;
    }
    return false;
  }
  const std::size_t at = span_until(bytes, controls);
  if (at + 1 >= bytes.size() || !is_alphanumeric(bytes[at + 1])) return false;
  const std::string_view before = bytes.substr(0, at);
  const bool drive = before.ends_with(':') && at >= 2 && is_alphanumeric(before[at - 2]) &&
                     (at == 2 || !is_alphanumeric(before[at - 3]));
  return drive || before == "." || before == ".." || before.starts_with('\\');
}

// True if its backslashes were likely meant as plain text.
bool read_tsv_field(Input& input, const ReadOptions& options, Field& field) {
  field.clear();
  bool has_escapes = false;
  const bool starts_with_quote = input.peek().starts_with('"');
  for (field.append_until("\\\t\r\n"); input.peek().starts_with('\\');
       field.append_until("\\\t\r\n")) {
    const std::string_view text = input.peek(max_escape_bytes);
    std::string_view rest = text;
    const auto byte = take_escape(rest);
    if (!byte) {
      input.fail(
          fmt::format("a backslash must start one of \\t \\n \\r \\\\ \\xNN, but here is {}\n"
                      "If this file's backslashes are plain text, pass {}.",
                      input.peek_line().substr(0, 8), as_table));
    }
    has_escapes = true;
    field.append({&*byte, 1});
    input.consume(text.size() - rest.size());
  }
  if (options.format.empty() && starts_with_quote &&
      looks_quoted_by_spreadsheet(field.bytes().substr(1))) {
    input.fail(fmt::format(
        "a field is quoted as a spreadsheet would\nPass {} to remove such quotes, or --format tsv "
        "to keep them.",
        as_table));
  }
  return has_escapes && looks_unescaped_by_mistake(field.bytes());
}

[[noreturn]] void fail_without_tab(const Input& input, std::string_view line, bool first) {
  if (line.find(" ==> ") != std::string_view::npos) {
    input.fail(
        "no tab between a key and a value\nIf this is RocksDB's, make it with `ldb dump --hex`.");
  }
  input.fail(fmt::format(
      "no tab between a key and a value in {}{}", quote(line),
      first ? "\nPass --skip N to pass over a title, --ragged if this is a key with no value, or "
              "--format if this is not tsv."
            : "\nIf it is a key with no value, pass --ragged."));
}

// False if there are none but empty ones.
bool skip_more_fields(Input& input, const ReadOptions& options) {
  input.skip_any("\t");
  if (input.at_line_end()) return false;
  if (!options.ragged) {
    input.fail(
        "more than two fields\nPass --ragged to load the first two, pick two columns with --key "
        "and "
        "--value, or write a tab in a value as \\t.");
  }
  input.skip_to_line_end();
  return true;
}

// The format has no header, so a line that looks like one, or like a title, is still a record.
class TopLines {
 public:
  void see(std::uint64_t line, std::string_view key, std::string_view value) {
    if (value.empty() && empty_values_++ == 0 && records_ == 0) title_line_ = line;
    if (++records_ <= header_lines && fold(key) == U"key" &&
        fold(value.substr(0, 16)) == U"value") {
      header_line_ = line;
    }
  }
  [[nodiscard]] bool empty() const { return records_ == 0; }

  void note(Input& input) const {
    const bool titled = title_line_ > 0 && empty_values_ == 1 && records_ > 1;
    if (header_line_ == 0 && !titled) return;
    input.note(fmt::format("line {0} was loaded as a record; if it is a {1}, pass --skip {0}",
                           header_line_ > 0 ? header_line_ : title_line_,
                           header_line_ > 0 ? "header" : "title"));
  }

 private:
  static constexpr std::uint64_t header_lines = 8;  // How far down one may be, under a title.

  std::uint64_t records_ = 0;
  std::uint64_t empty_values_ = 0;
  std::uint64_t title_line_ = 0;
  std::uint64_t header_line_ = 0;
};

}  // namespace

void read_tsv(Input& input, const ReadOptions& options, const Sink& sink) {
  Field key(input, key_part);
  Field value(input, value_part);
  TopLines top;
  std::uint64_t empty_rows = 0;
  Tally mistaken;
  MarkedRows marked(input);
  RaggedRows ragged;
  for (input.skip_comments_and(line_ends); !input.at_end(); input.skip_comments_and(line_ends)) {
    const bool odd_key = read_tsv_field(input, options, key);
    if (!input.take("\t")) {
      if (trim(key.bytes()).empty()) continue;
      if (!options.ragged) fail_without_tab(input, key.bytes(), top.empty());
      ragged.too_short.add(input.line());
    }
    if (read_tsv_field(input, options, value) || odd_key) mistaken.add(input.line());
    if (skip_more_fields(input, options)) ragged.too_long.add(input.line());
    // A lone tab is a spreadsheet's empty row, except where `dump` would put the empty key.
    if (key.bytes().empty() && value.bytes().empty() && !top.empty() && options.format.empty()) {
      ++empty_rows;
      continue;
    }
    top.see(input.line(), key.bytes(), value.bytes());
    marked.see(input.line());
    sink.take({key.bytes(), value.bytes()});
  }
  marked.note();
  ragged.note(input);
  if (options.format.empty()) {
    top.note(input);
    mistaken.note(input, "with backslashes that may be a path's or JSON's",
                  fmt::format("they became tabs and line ends; {} keeps them", as_table));
  }
  if (empty_rows > 0) {
    input.note(fmt::format("skipped {} of tabs alone; --format tsv loads those as the empty key",
                           counted(empty_rows, "row")));
  }
}

// A spreadsheet removes the quotes around a field, which could uncover a formula.
void print_tsv_field(std::string_view bytes) {
  // White space other than a space is escaped anyway.
  if (bytes.starts_with('"') || (is_formula(bytes) && bytes.front() >= ' ')) {
    print("\\x");
    print(to_hex(bytes.substr(0, 1)));
    bytes.remove_prefix(1);
  }
  print_as(escape, bytes);
}

void write_tsv(const Records& records) {
  records({[](const Record& record) {
    print_tsv_field(record.key);
    print("\t");
    print_tsv_field(record.value);
    print("\n");
  }});
}

}  // namespace mckv::cli
