#include "formats/csv_parser.h"

#include <new>

#include "base/text.h"

namespace mckv::cli {
namespace {

constexpr unsigned char strict = CSV_STRICT | CSV_STRICT_FINI | CSV_EMPTY_IS_NULL;
// libcsv grows its buffer by a fixed step, 128 bytes unless told.
constexpr std::size_t growth_bytes = std::size_t{1} << 20;

}  // namespace

CsvParser::CsvParser(char delimiter) {
  csv_init(&parser_, strict);
  csv_set_delim(&parser_, static_cast<unsigned char>(delimiter));
  csv_set_blk_size(&parser_, growth_bytes);
}

CsvParser::~CsvParser() { csv_free(&parser_); }

std::size_t CsvParser::feed(std::string_view text) {
  std::size_t used = 0;
  if (text.empty()) {
    csv_set_opts(&parser_, strict);
    if (csv_fini(&parser_, on_cell, on_row, this) != 0) problem_ = "a quote is never closed";
  } else {
    text = text.substr(0, span_until(text, line_ends) + 1);
    used = parse(text, strict);
    // A quote within a bare cell, as in 5" nail, can only be itself.
    while (used < text.size() && parser_.quoted == 0) {
      used += parse(text.substr(used, 1), 0);
      used += parse(text.substr(used), strict);
    }
    if (used < text.size()) {
      problem_ = "text follows a closing quote; within quotes, write a quote as \"\"";
    }
  }
  if (thrown_) std::rethrow_exception(thrown_);
  return used;
}

std::size_t CsvParser::parse(std::string_view text, unsigned char options) {
  csv_set_opts(&parser_, options);
  const std::size_t used = csv_parse(&parser_, text.data(), text.size(), on_cell, on_row, this);
  if (csv_error(&parser_) == CSV_ENOMEM) throw std::bad_alloc();
  return used;
}

void CsvParser::next_row() {
  cells_.clear();
  row_complete_ = false;
  only_delimiters_ = true;
}

std::string_view CsvParser::unfinished_cell() const {
  return {reinterpret_cast<const char*>(parser_.entry_buf), parser_.entry_pos};
}

void CsvParser::on_cell(void* text, std::size_t size_bytes, void* self) noexcept {
  auto& parser = *static_cast<CsvParser*>(self);
  parser.only_delimiters_ &= text == nullptr;  // Null is an empty cell with no quotes.
  try {
    parser.cells_.emplace_back(text == nullptr ? "" : static_cast<const char*>(text), size_bytes);
  } catch (...) {
    parser.thrown_ = std::current_exception();
  }
}

void CsvParser::on_row(int /*line_end*/, void* self) noexcept {
  static_cast<CsvParser*>(self)->row_complete_ = true;
}

}  // namespace mckv::cli
