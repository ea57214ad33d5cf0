#pragma once

#include <mckv/options.h>

#include <cstddef>
#include <cstdint>
#include <functional>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

#include "base/text.h"
#include "formats/decoder.h"
#include "formats/source.h"

namespace mckv::cli {

/// What most often starts a comment. A key may start with it too, so it is never taken for granted.
inline constexpr std::string_view usual_comment_mark = "#";
inline constexpr std::string_view comment_advice =
    "\nIf the lines that start with \"#\" are comments, pass --comment '#'.";

/// One pass over the text of a source, through a window of bounded size. It counts lines, which
/// end in LF, CRLF or CR. A view that it returns lasts until the next call that looks ahead.
class Input {
 public:
  /// Enough to tell the format by, even if it starts with the longest key, escaped.
  static constexpr std::size_t sample_bytes = max_escape_bytes * (max_key_bytes + 1);

  /// `comment_mark` is what starts a comment, or empty if the file has none.
  Input(Source& source, const std::string& encoding, std::string comment_mark);

  /// What comes next: at least `min_bytes`, unless a line or the input ends first. So it never
  /// waits for a pipe's next line.
  std::string_view peek(std::size_t min_bytes = 1) {
    if (text_.size() - position_ < min_bytes) fill(min_bytes);
    return ahead();
  }
  /// The next `sample_bytes`, or all that is left.
  std::string_view sample();
  /// The start of the sample, through the end of the first line that holds more than spaces. A pipe
  /// has it sooner.
  std::string_view first_line_of_sample();
  /// The rest of the line without its end, or the start of it if it is long. For short lines.
  std::string_view peek_line();
  bool at_end() { return peek().empty(); }
  bool at_line_end();
  [[nodiscard]] bool at_line_start() const { return last_byte_ == '\n' || last_byte_ == '\r'; }

  /// Passes bytes that a look ahead has shown.
  void consume(std::size_t size_bytes);
  /// Passes `expected` if it comes next.
  bool take(std::string_view expected);
  /// Passes every byte that is one of `bytes`.
  void skip_any(std::string_view bytes);
  void skip_to_line_end();
  /// Passes the rest of the line and its end.
  void skip_line();
  /// Passes lines that hold only spaces. Those that start another line stay.
  void skip_blank_lines();
  /// Call where a record could start. Passes the line if it is a comment. If it only looks like
  /// one, as the user has named no mark, a failure on that line will name `--comment`.
  bool skip_comment();
  /// Passes comments, and any of `bytes` around them.
  void skip_comments_and(std::string_view bytes);
  /// Whether `skip_comment` found that `line` only looks like one. It knows of the last such line.
  [[nodiscard]] bool looks_like_comment(std::uint64_t line) const { return line == marked_line_; }
  /// Makes `text` come next, and counts lines from `line` on.
  void put_back(std::string text, std::uint64_t line);

  /// Gives `copy` all that is passed from now on. An empty function stops that.
  void copy_to(std::function<void(std::string_view)> copy) { copy_ = std::move(copy); }

  /// Counts from 1.
  [[nodiscard]] std::uint64_t line() const { return line_; }
  [[nodiscard]] const std::string& name() const { return source_.name(); }
  /// Throws a `Failure` that names the file, the line and the cause.
  [[noreturn]] void fail(std::string_view cause) const { fail_at(line_, cause); }
  [[noreturn]] void fail_at(std::uint64_t line, std::string_view cause) const;

  /// Keeps a remark on how the input was understood, to show once it is loaded.
  void note(std::string_view remark);
  [[nodiscard]] const std::vector<std::string>& notes() const { return notes_; }

 private:
  void fill(std::size_t min_bytes);
  /// False at the end.
  bool read_more();
  [[nodiscard]] std::string_view ahead() const { return std::string_view(text_).substr(position_); }

  Source& source_;
  Decoder decoder_;
  std::string text_;
  std::size_t position_ = 0;
  bool ended_ = false;
  std::uint64_t line_ = 1;
  char last_byte_ = '\n';
  std::string comment_mark_;
  std::uint64_t marked_line_ = 0;
  std::uint64_t slashed_line_ = 0;  // Starts with "//", which is told of only if the line fails.
  std::function<void(std::string_view)> copy_;
  std::vector<std::string> notes_;
};

}  // namespace mckv::cli
