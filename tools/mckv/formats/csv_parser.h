#pragma once

#include <csv.h>

#include <cstddef>
#include <exception>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::cli {

/// libcsv, one row at a time. Spaces around a cell are dropped unless they are within its quotes.
class CsvParser {
 public:
  explicit CsvParser(char delimiter);
  CsvParser(const CsvParser&) = delete;
  CsvParser& operator=(const CsvParser&) = delete;
  ~CsvParser();

  /// Parses up to the first line end in `text`, and gives the number of bytes used. Empty text
  /// marks the end of the input.
  std::size_t feed(std::string_view text);
  /// Why the row is malformed, or empty.
  [[nodiscard]] std::string_view problem() const { return problem_; }
  [[nodiscard]] bool row_complete() const { return row_complete_; }
  /// Call after a complete row, before feeding more.
  void next_row();

  /// The row's cells so far, and the one that is still being read.
  [[nodiscard]] const std::vector<std::string>& cells() const { return cells_; }
  [[nodiscard]] std::string_view unfinished_cell() const;
  /// True for the row `,`, and false for `"",""`.
  [[nodiscard]] bool only_delimiters() const { return only_delimiters_; }

 private:
  static void on_cell(void* text, std::size_t size_bytes, void* self) noexcept;
  static void on_row(int line_end, void* self) noexcept;
  std::size_t parse(std::string_view text, unsigned char options);

  csv_parser parser_{};
  std::vector<std::string> cells_;
  bool row_complete_ = false;
  bool only_delimiters_ = true;
  std::string_view problem_;
  std::exception_ptr thrown_;  // Must not unwind through C.
};

}  // namespace mckv::cli
