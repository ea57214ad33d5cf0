#include "formats/json_text.h"

#include <fmt/core.h>

#include <algorithm>
#include <nlohmann/json.hpp>
#include <optional>

#include "base/text.h"

namespace mckv::cli {
namespace {

using Json = nlohmann::json;

constexpr Part name_part = {"name of a field", max_key_bytes};

// Takes nlohmann's events, and keeps only why it stopped.
struct Validator final : Json::json_sax_t {
  bool null() override { return true; }
  bool boolean(bool /*truth*/) override { return true; }
  bool number_integer(std::int64_t /*number*/) override { return true; }
  bool number_unsigned(std::uint64_t /*number*/) override { return true; }
  bool number_float(double /*number*/, const std::string& /*text*/) override { return true; }
  bool string(std::string& /*text*/) override { return true; }
  bool binary(Json::binary_t& /*bytes*/) override { return true; }
  bool start_object(std::size_t /*size*/) override { return true; }
  bool key(std::string& /*name*/) override { return true; }
  bool end_object() override { return true; }
  bool start_array(std::size_t /*size*/) override { return true; }
  bool end_array() override { return true; }

  bool parse_error(std::size_t read_bytes, const std::string& /*token*/,
                   const Json::exception& error) override {
    // Leave out nlohmann's position, which counts from this value, and its copy of the token.
    std::string_view text = error.what();
    const std::size_t dash = text.find(" - ");
    text.remove_prefix(dash != std::string_view::npos ? dash + 3 : text.find(' ') + 1);
    cause = text.substr(0, text.find("; last read")).substr(0, 200);
    offset = std::max<std::size_t>(read_bytes, 1) - 1;
    return false;
  }

  std::string cause;
  std::size_t offset = 0;
};

// Copies the input up to the next quote or backslash, and gives that byte, which it does not pass.
char copy_plain_text(Input& input, Field& field) {
  while (true) {
    const std::string_view text = input.peek();
    if (text.empty()) fail_on_json(input, "a string is never closed");
    const auto stop = std::ranges::find_if(text, [](char byte) {
      return byte == '"' || byte == '\\' || static_cast<unsigned char>(byte) < ' ';
    });
    const auto size = static_cast<std::size_t>(stop - text.begin());
    field.append(text.substr(0, size));
    input.consume(size);
    if (stop == text.end()) continue;
    if (*stop == '"' || *stop == '\\') return *stop;
    fail_on_json(input, input.at_line_end() ? "a string is not closed on its line"
                                            : "a control character in a string needs an escape");
  }
}

// The four digits after `\u`.
char32_t take_code_unit(Input& input) {
  const auto bytes = from_hex(input.peek(4).substr(0, 4));
  if (!bytes || bytes->size() != 2) fail_on_json(input, "\\u must be followed by four hex digits");
  input.consume(4);
  return 256U * static_cast<unsigned char>(bytes->front()) +
         static_cast<unsigned char>(bytes->back());
}

char32_t take_code_point(Input& input) {
  const char32_t first = take_code_unit(input);
  if (first < 0xd800 || first > 0xdfff) return first;
  const char32_t second = first < 0xdc00 && input.take("\\u") ? take_code_unit(input) : 0;
  if (second < 0xdc00 || second > 0xdfff) fail_on_json(input, "a surrogate lacks its other half");
  return 0x10000 + 0x400 * (first - 0xd800) + (second - 0xdc00);
}

void read_json_escape(Input& input, Field& field) {
  constexpr std::string_view letters = R"("\/bfnrt)";
  constexpr std::string_view meanings = "\"\\/\b\f\n\r\t";
  if (input.take("\\u")) return field.append(to_utf8(take_code_point(input)));
  const std::string_view text = input.peek(2);
  const std::size_t index = text.size() < 2 ? std::string_view::npos : letters.find(text[1]);
  if (index == std::string_view::npos) fail_on_json(input, "a backslash starts no escape");
  field.append(meanings.substr(index, 1));
  input.consume(2);
}

void copy_next(Input& input, Field& field, std::size_t size_bytes) {
  const std::string_view text = input.peek(size_bytes).substr(0, size_bytes);
  field.append(text);
  input.consume(text.size());
}

// Up to the bracket that closes the first, or the end of the input.
void copy_nested(Input& input, Field& field) {
  for (std::size_t depth = 0; !input.at_end(); field.append_until("\"{}[]")) {
    const char mark = input.peek().front();
    copy_next(input, field, 1);
    if (mark == '"') {
      while (copy_plain_text(input, field) == '\\') copy_next(input, field, 2);
      copy_next(input, field, 1);
    } else if (mark == '{' || mark == '[') {
      ++depth;
    } else if (--depth == 0) {
      return;
    }
  }
}

// Nothing unless `json` has NaN or Infinity. Otherwise a copy in which each is a zero between
// spaces. Within a string that changes the text, but never whether it is valid.
std::optional<std::string> with_finite_numbers(std::string_view json) {
  std::optional<std::string> copy;
  for (const std::string_view word : {"-Infinity", "Infinity", "NaN"}) {
    for (std::size_t at = json.find(word); at != std::string_view::npos;
         at = json.find(word, at + 1)) {
      if (!copy) copy = json;
      if ((*copy)[at] != word.front()) continue;  // The end of -Infinity.
      copy->replace(at, word.size(), word.size(), ' ')[at + 1] = '0';
    }
  }
  return copy;
}

std::uint64_t count_line_ends(std::string_view text) {
  const auto count = std::max(std::ranges::count(text, '\n'), std::ranges::count(text, '\r'));
  return static_cast<std::uint64_t>(count);
}

// Passes `mark`, and the white space before it, if it comes next.
bool take_mark(Input& input, std::string_view mark) {
  input.skip_comments_and(white_space);
  return input.take(mark);
}

}  // namespace

void fail_on_json(const Input& input, std::string_view cause) {
  input.fail(fmt::format("not valid JSON: {}", cause));
}

void read_json_string(Input& input, Field& field) {
  field.clear();
  input.consume(1);
  while (copy_plain_text(input, field) == '\\') read_json_escape(input, field);
  input.consume(1);
  // Only with `--encoding bytes` can it be otherwise.
  if (!is_utf8(field.bytes())) fail_on_json(input, "a string is not UTF-8");
}

void read_json_verbatim(Input& input, Field& field) {
  field.clear();
  const std::uint64_t line = input.line();
  if (input.peek().starts_with('{') || input.peek().starts_with('[')) {
    copy_nested(input, field);
  } else {
    field.append_until(",}] \t\r\n");
  }
  if (field.bytes().empty()) fail_on_json(input, "expected a value");
  // nlohmann would take a NUL for the end of the text.
  if (field.bytes().find('\0') != std::string_view::npos) fail_on_json(input, "here is a NUL");
  const auto finite = with_finite_numbers(field.bytes());
  const std::string_view json = finite ? *finite : field.bytes();
  if (Validator validator; !Json::sax_parse(json, &validator)) {
    input.fail_at(line + count_line_ends(json.substr(0, validator.offset)),
                  "not valid JSON: " + validator.cause);
  }
}

bool read_json_value(Input& input, Field& field) {
  const bool is_string = input.peek().starts_with('"');
  (is_string ? read_json_string : read_json_verbatim)(input, field);
  return !is_string && field.bytes() == "null";
}

std::size_t read_json_fields(Input& input,
                             const std::function<void(std::string_view name)>& read_value) {
  const std::uint64_t first_line = input.line();
  const auto fail_to_find = [&](std::string_view expected) {
    const bool at_comment = input.peek().starts_with('#') || input.peek().starts_with('/');
    input.fail_at(
        at_comment ? input.line() : first_line,
        fmt::format("not valid JSON: expected {}, but {}", expected,
                    input.at_end() ? "the file ends" : "here is " + quote(input.peek_line())));
  };
  input.consume(1);
  if (take_mark(input, "}")) return 0;
  Field name(input, name_part);
  std::size_t fields = 0;
  do {
    input.skip_comments_and(white_space);
    if (!input.peek().starts_with('"')) fail_to_find("the name of a field");
    read_json_string(input, name);
    if (!take_mark(input, ":")) fail_to_find("a colon");
    input.skip_any(white_space);
    read_value(name.bytes());
    ++fields;
  } while (take_mark(input, ","));
  if (!input.take("}")) fail_to_find("a comma or a closing brace");
  return fields;
}

void read_json_elements(Input& input, const std::function<void()>& read_element) {
  input.consume(1);
  while (!take_mark(input, "]")) {
    if (input.at_end()) input.fail("the array is never closed, so the file was cut short");
    read_element();
    input.skip_comments_and(" \t\r\n,");
  }
}

}  // namespace mckv::cli
