#pragma once

#include <csv.h>

#include <cstddef>
#include <cstdint>
#include <exception>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::cli {

/// libcsv, one row at a time. Spaces outside a cell's quotes are dropped, and so are those around a
/// cell with no quotes, unless `keep_spaces`.
class CsvParser {
 public:
  explicit CsvParser(char delimiter, bool keep_spaces = false);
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
  /// Whether that cell had no quotes, and lost spaces.
  [[nodiscard]] bool was_trimmed(std::size_t column) const {
    return column < trimmed_.size() && trimmed_[column];
  }
  /// True for the row `,`, and false for `"",""`.
  [[nodiscard]] bool only_delimiters() const { return only_delimiters_; }

 private:
  /// How the cell that is being read is written, which libcsv does not tell.
  struct Spelling {
    enum class Form : std::uint8_t { only_spaces, bare, quoted };

    Form form = Form::only_spaces;
    std::size_t size_bytes = 0;  ///< Unless it is quoted.
    std::string text;            ///< The same, and only if spaces are kept.
  };

  static void on_cell(void* text, std::size_t size_bytes, void* self) noexcept;
  static void on_row(int line_end, void* self) noexcept;
  std::size_t feed_cell(std::string_view text);
  void spell(std::string_view text);
  std::size_t parse(std::string_view text, unsigned char options);

  csv_parser parser_{};
  std::string cell_ends_;
  bool keep_spaces_;
  Spelling spelling_;
  std::vector<std::string> cells_;
  std::vector<bool> trimmed_;
  bool row_complete_ = false;
  bool only_delimiters_ = true;
  std::string_view problem_;
  std::exception_ptr thrown_;  // Must not unwind through C.
};

/// Removes one row from `text`. No cells if it is malformed, or if nothing is left.
std::vector<std::string> take_row(std::string_view& text, char delimiter);

}  // namespace mckv::cli
