#include "formats/input.h"

#include <fmt/core.h>

#include <algorithm>

#include "base/failure.h"
#include "base/text.h"

namespace mckv::cli {
namespace {

constexpr std::size_t short_line_bytes = 1024;

}  // namespace

Input::Input(Source& source, const std::string& encoding, std::string comment_mark)
    : source_(source), decoder_(source, encoding), comment_mark_(std::move(comment_mark)) {}

bool Input::read_more() {
  if (ended_) return false;
  text_.erase(0, position_);
  position_ = 0;
  ended_ = !decoder_.read(text_);
  if (decoder_.problem().empty()) return true;
  consume(text_.size());
  fail(decoder_.problem());
}

void Input::fill(std::size_t min_bytes) {
  while (ahead().size() < min_bytes && span_until(ahead(), line_ends) == ahead().size() &&
         read_more()) {
  }
}

std::string_view Input::sample() {
  while (ahead().size() < sample_bytes && read_more()) {
  }
  return ahead().substr(0, sample_bytes);
}

std::string_view Input::first_line_of_sample() {
  std::size_t end = 0;
  do {
    end = ahead().find_first_of(line_ends, ahead().find_first_not_of(" \r\n"));
  } while (end == std::string_view::npos && ahead().size() < sample_bytes && read_more());
  return ahead().substr(0, std::min(end, sample_bytes - 1) + 1);
}

std::string_view Input::peek_line() {
  const std::string_view text = peek(short_line_bytes).substr(0, short_line_bytes);
  return text.substr(0, span_until(text, line_ends));
}

bool Input::at_line_end() {
  const std::string_view text = peek();
  return text.empty() || text.front() == '\n' || text.front() == '\r';
}

void Input::consume(std::size_t size_bytes) {
  const std::string_view passed = ahead().substr(0, size_bytes);
  if (copy_) copy_(passed);
  // In locals, because the compiler must assume that the bytes alias the members.
  std::uint64_t lines = 0;
  char last = last_byte_;
  for (const char byte : passed) {
    if (byte == '\r' || (byte == '\n' && last != '\r')) ++lines;
    last = byte;
  }
  line_ += lines;
  last_byte_ = last;
  position_ += size_bytes;
}

bool Input::take(std::string_view expected) {
  if (!peek(expected.size()).starts_with(expected)) return false;
  consume(expected.size());
  return true;
}

void Input::skip_any(std::string_view bytes) {
  while (!at_end() && bytes.find(peek().front()) != std::string_view::npos) consume(1);
}

void Input::skip_to_line_end() {
  while (!at_line_end()) consume(span_until(peek(), line_ends));
}

void Input::skip_line() {
  skip_to_line_end();
  take("\r");
  take("\n");
}

void Input::skip_blank_lines() {
  while (!at_end() && peek_line().find_first_not_of(' ') == std::string_view::npos) {
    skip_any(" ");
    skip_any(line_ends);
  }
}

bool Input::skip_comment() {
  if (comment_mark_.empty()) {
    if (peek().starts_with(usual_comment_mark)) marked_line_ = line_;
    if (peek().starts_with('/') && peek(2).starts_with("//")) slashed_line_ = line_;
    return false;
  }
  if (!take(comment_mark_)) return false;
  skip_line();
  return true;
}

void Input::skip_comments_and(std::string_view bytes) {
  do {
    skip_any(bytes);
  } while (skip_comment());
}

void Input::put_back(std::string text, std::uint64_t line) {
  text += ahead();
  text_ = std::move(text);
  position_ = 0;
  line_ = line;
}

void Input::fail_at(std::uint64_t line, std::string_view cause) const {
  std::string_view advice = line == marked_line_ ? comment_advice : "";
  if (line == slashed_line_)
    advice = "\nIf the lines that start with \"//\" are comments, pass --comment //.";
  throw Failure(Exit::bad_input, fmt::format("{}: line {}: {}{}", name(), line, cause, advice));
}

void Input::note(std::string_view remark) {
  notes_.push_back(fmt::format("{}: {}", name(), remark));
}

}  // namespace mckv::cli
