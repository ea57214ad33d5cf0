#include "formats/csv_parser.h"

#include <algorithm>
#include <new>
#include <utility>

#include "base/text.h"

namespace mckv::cli {
namespace {

constexpr unsigned char strict = CSV_STRICT | CSV_STRICT_FINI | CSV_EMPTY_IS_NULL;
// libcsv grows its buffer by the step that it is told.
constexpr std::size_t min_growth_bytes = 256;
constexpr std::size_t max_growth_bytes = std::size_t{1} << 20;

}  // namespace

CsvParser::CsvParser(char delimiter, bool keep_spaces)
    : cell_ends_(std::string(line_ends) + delimiter), keep_spaces_(keep_spaces) {
  csv_init(&parser_, strict);
  csv_set_delim(&parser_, static_cast<unsigned char>(delimiter));
}

CsvParser::~CsvParser() { csv_free(&parser_); }

std::size_t CsvParser::feed(std::string_view text) {
  std::size_t used = 0;
  if (text.empty()) {
    csv_set_opts(&parser_, strict);
    if (csv_fini(&parser_, on_cell, on_row, this) != 0) problem_ = "a quote is never closed";
  } else {
    text = text.substr(0, span_until(text, line_ends) + 1);
    while (used < text.size() && problem_.empty()) used += feed_cell(text.substr(used));
  }
  if (thrown_) std::rethrow_exception(thrown_);
  return used;
}

// Parses through the first byte that could end a cell.
std::size_t CsvParser::feed_cell(std::string_view text) {
  const std::size_t end = span_until(text, cell_ends_);
  spell(text.substr(0, end));
  text = text.substr(0, end + 1);
  std::size_t used = parse(text, strict);
  // A quote within a bare cell, as in 5" nail, can only be itself.
  while (used < text.size() && parser_.quoted == 0) {
    used += parse(text.substr(used, 1), 0);
    used += parse(text.substr(used), strict);
  }
  if (used < text.size()) {
    problem_ = "text follows a closing quote; within quotes, write a quote as \"\"";
  }
  // A line of spaces ends no cell.
  if (end < text.size() && spelling_.form == Spelling::Form::only_spaces) spelling_ = {};
  return used;
}

void CsvParser::spell(std::string_view text) {
  using Form = Spelling::Form;
  const std::size_t first = text.find_first_not_of(" \t");
  if (spelling_.form == Form::only_spaces && first != std::string_view::npos) {
    spelling_.form = text[first] == '"' ? Form::quoted : Form::bare;
  }
  if (spelling_.form == Form::quoted) return;
  spelling_.size_bytes += text.size();
  if (keep_spaces_) spelling_.text += text;
}

std::size_t CsvParser::parse(std::string_view text, unsigned char options) {
  csv_set_opts(&parser_, options);
  csv_set_blk_size(
      &parser_, std::clamp(parser_.entry_size + text.size(), min_growth_bytes, max_growth_bytes));
  const std::size_t used = csv_parse(&parser_, text.data(), text.size(), on_cell, on_row, this);
  if (csv_error(&parser_) == CSV_ENOMEM) throw std::bad_alloc();
  return used;
}

void CsvParser::next_row() {
  cells_.clear();
  trimmed_.clear();
  row_complete_ = false;
  only_delimiters_ = true;
}

std::string_view CsvParser::unfinished_cell() const {
  if (keep_spaces_ && spelling_.form != Spelling::Form::quoted) return spelling_.text;
  return {reinterpret_cast<const char*>(parser_.entry_buf), parser_.entry_pos};
}

void CsvParser::on_cell(void* text, std::size_t size_bytes, void* self) noexcept {
  auto& parser = *static_cast<CsvParser*>(self);
  parser.only_delimiters_ &= text == nullptr;  // Null is an empty cell with no quotes.
  Spelling spelling = std::exchange(parser.spelling_, {});
  const bool has_spaces =
      spelling.form != Spelling::Form::quoted && spelling.size_bytes > size_bytes;
  try {
    parser.trimmed_.push_back(has_spaces && !parser.keep_spaces_);
    if (has_spaces && parser.keep_spaces_) {
      parser.cells_.push_back(std::move(spelling.text));
    } else {
      parser.cells_.emplace_back(text == nullptr ? "" : static_cast<const char*>(text), size_bytes);
    }
  } catch (...) {
    parser.thrown_ = std::current_exception();
  }
}

void CsvParser::on_row(int /*line_end*/, void* self) noexcept {
  static_cast<CsvParser*>(self)->row_complete_ = true;
}

std::vector<std::string> take_row(std::string_view& text, char delimiter) {
  CsvParser parser(delimiter);
  for (bool more = true; more && !parser.row_complete() && parser.problem().empty();) {
    more = !text.empty();
    text.remove_prefix(parser.feed(text));
  }
  return parser.row_complete() ? parser.cells() : std::vector<std::string>{};
}

}  // namespace mckv::cli
