#include "formats/csv_header.h"

#include <fmt/core.h>

#include <algorithm>
#include <charconv>
#include <vector>

#include "base/text.h"
#include "base/units.h"
#include "formats/csv_parser.h"
#include "formats/input.h"

namespace mckv::cli {
namespace {

using Cells = std::vector<std::string>;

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

// What the line of a header must hold if it has a column of that name.
std::u32string trace_of(std::string_view name) {
  return numbered_column(name) ? U"" : fold(name.substr(0, span_until(name, "\"")));
}

std::string delimiter_option(char delimiter) {
  if (delimiter == ',') return "";
  if (delimiter == '\t') return " --delimiter tab";
  return delimiter == '\'' ? R"( --delimiter "'")" : fmt::format(" --delimiter '{}'", delimiter);
}

// Each line is tried afresh, because the notes above a header need not be well-formed CSV. They are
// not kept, so they may be of any length.
class HeaderSearch {
 public:
  HeaderSearch(Input& input, const ReadOptions& options, std::string_view delimiters,
               const std::string& key, const std::string& value)
      : input_(input),
        options_(options),
        delimiters_(delimiters),
        key_(key),
        value_(value),
        key_trace_(trace_of(key)),
        value_trace_(trace_of(value)),
        widest_line_(input.line()) {}

  CsvLayout run() {
    const std::uint64_t top_line = input_.line();
    for (; !input_.at_end(); next_line()) {
      const bool is_top = input_.line() == top_line;
      if (const auto header = header_ahead()) return take(*header, is_top);
      if (const auto header = is_top ? header_in_top_comments() : std::nullopt) {
        input_.note("the header was taken from a comment");
        return layout_of(*header, input_.line() - 1);
      }
      pass_note(input_.first_line_of_sample(), is_top);
    }
    fail();
  }

 private:
  // Within so many lines, a row that has the names needs no more proof of being the header.
  static constexpr std::uint64_t title_lines = 32;

  struct Header {
    char delimiter;
    Cells cells;
    std::vector<std::size_t> keys;
    std::vector<std::size_t> values;
    std::size_t size_bytes;
  };

  void next_line() {
    input_.skip_line();
    do {
      input_.skip_blank_lines();
    } while (input_.skip_comment());
  }

  [[nodiscard]] std::optional<Header> header_at(std::string_view text) const {
    for (const char delimiter : delimiters_) {
      std::string_view rest = text;
      Cells cells = take_row(rest, delimiter);
      auto keys = columns_named(cells, key_);
      auto values = columns_named(cells, value_);
      if (keys.empty() || values.empty() || (cells.size() == 1 && key_ != value_)) continue;
      return Header{delimiter, std::move(cells), std::move(keys), std::move(values),
                    text.size() - rest.size()};
    }
    return {};
  }

  // Far quicker than parsing, which matters where a large file has no such header.
  [[nodiscard]] bool has_traces(std::string_view line) const {
    const std::u32string folded = fold(line);
    return folded.find(key_trace_) != std::u32string::npos &&
           folded.find(value_trace_) != std::u32string::npos;
  }

  // It looks past the line only if a quote is left open, so that a slow pipe need give no more.
  std::optional<Header> header_ahead() {
    const std::string_view line = input_.first_line_of_sample();
    if (std::ranges::count(line, '"') % 2 != 0) return header_at(input_.sample());
    return has_traces(line) ? header_at(line) : std::nullopt;
  }

  [[nodiscard]] std::optional<Header> header_after(std::string_view mark,
                                                   std::string_view line) const {
    if (!has_traces(line)) return {};
    auto header = header_at(line.substr(mark.size()));
    return header ? header : header_at(line);
  }

  [[nodiscard]] std::optional<Header> header_in_top_comments() const {
    const auto& comments = options_.top_comments;
    for (auto comment = comments.rbegin(); comment != comments.rend(); ++comment) {
      if (auto header = header_after(options_.comment_mark, *comment)) return header;
    }
    return {};
  }

  CsvLayout take(const Header& header, bool is_top) {
    if (header.size_bytes == Input::sample_bytes) {
      input_.fail(fmt::format("the header is longer than {}\n{}", human_bytes(Input::sample_bytes),
                              advice_to_count(header, input_.line(), " --ragged")));
    }
    // Deep in a large table, some cell may well read like one name.
    const bool has_one_name =
        key_trace_ == value_trace_ || key_trace_.empty() || value_trace_.empty();
    std::string_view above = line_above_;
    if (has_one_name && plain_notes_ >= title_lines &&
        take_row(above, header.delimiter).size() == header.cells.size()) {
      fail(fmt::format("\nIf line {} is the header, and not one of the rows, pass --skip {}.",
                       input_.line(), input_.line() - 1));
    }
    if (!is_top) {
      input_.note(fmt::format("skipped what is above the header on line {}", input_.line()));
    }
    input_.consume(header.size_bytes - 1);
    const CsvLayout layout = layout_of(header, input_.line());
    input_.consume(1);
    return layout;
  }

  [[nodiscard]] CsvLayout layout_of(const Header& header, std::uint64_t last_line) const {
    if (header.keys.size() > 1 || header.values.size() > 1) {
      input_.fail_at(last_line, fmt::format("more than one column is named {}\n{}",
                                            quote(header.keys.size() > 1 ? key_ : value_),
                                            advice_to_count(header, last_line)));
    }
    return {header.delimiter, header.keys[0], header.values[0], header.cells.size(),
            is_header_of_dump(header.cells)};
  }

  [[nodiscard]] std::string advice_to_count(const Header& header, std::uint64_t last_line,
                                            std::string_view more = "") const {
    return fmt::format(
        "Pick by number, such as --key {}{} --skip {}{}{}.", header.keys[0] + 1,
        options_.whole_record ? "" : fmt::format(" --value {}", header.values[0] + 1), last_line,
        delimiter_option(header.delimiter), more);
  }

  // Keeps what `fail` will say of a line that is not the header.
  void pass_note(std::string_view line, bool is_top) {
    const bool is_marked = input_.looks_like_comment(input_.line());
    line_above_ = is_marked ? "" : line;
    if (is_marked) {
      // With no names given, this may be some other format under its comments.
      comment_may_help_ = comment_may_help_ || (is_top && !options_.picks_columns()) ||
                          (plain_notes_ == 0 && header_after(usual_comment_mark, line));
    } else if (++plain_notes_ <= title_lines) {
      for (const char delimiter : delimiters_) {
        std::string_view text = input_.sample();
        Cells cells = take_row(text, delimiter);
        std::erase(cells, "");
        if (cells.size() <= widest_.size()) continue;
        widest_ = std::move(cells);
        widest_line_ = input_.line();
      }
    }
  }

  // Shows the first of the widest rows near the top, which is most likely the header.
  [[noreturn]] void fail(std::string_view more = "") const {
    constexpr std::size_t listed_columns = 12;
    std::string listed;
    for (std::size_t column = 0; column < std::min(widest_.size(), listed_columns); ++column) {
      listed += (column == 0 ? "; this line has " : ", ") + quote(widest_[column], 30);
    }
    if (widest_.size() > listed_columns) listed += ", …";
    const std::string cause =
        key_ == value_
            ? fmt::format("no header names the column {}{}\nName the key's column with --key.",
                          quote(key_), listed)
            : fmt::format(
                  "no header names both the columns {} and {}{}\nName two columns with --key "
                  "and --value, or pass --key 1 --value 2 if there is no header.",
                  quote(key_), quote(value_), listed);
    const bool adds_advice = comment_may_help_ && !input_.looks_like_comment(widest_line_);
    input_.fail_at(widest_line_,
                   fmt::format("{}{}{}", cause, more, adds_advice ? comment_advice : ""));
  }

  Input& input_;
  const ReadOptions& options_;
  std::string_view delimiters_;
  const std::string& key_;
  const std::string& value_;
  std::u32string key_trace_;
  std::u32string value_trace_;
  std::uint64_t plain_notes_ = 0;  // The lines passed that do not look like comments.
  std::string line_above_;         // If it was one of those.
  Cells widest_;
  std::uint64_t widest_line_;
  bool comment_may_help_ = false;
};

}  // namespace

std::optional<std::size_t> numbered_column(std::string_view name) {
  std::size_t number = 0;
  const char* end = name.data() + name.size();
  if (std::from_chars(name.data(), end, number).ptr != end || number == 0) return {};
  return number - 1;
}

CsvLayout layout_by_name(Input& input, const ReadOptions& options, std::string_view delimiters,
                         const std::string& key, const std::string& value) {
  return HeaderSearch(input, options, delimiters, key, value).run();
}

}  // namespace mckv::cli
