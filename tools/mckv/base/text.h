// Bytes as text that is safe to show, and back.
//
// *Text* is well-formed UTF-8 with nothing that a terminal acts on or that reorders a line: no
// control character, direction override, line separator or byte-order mark.
#pragma once

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace mckv::cli {

inline constexpr std::string_view line_ends = "\r\n";
inline constexpr std::string_view white_space = " \t\r\n";
/// The length of `\xNN`, the longest escape.
inline constexpr std::size_t max_escape_bytes = 4;

bool is_utf8(std::string_view bytes);
std::string to_utf8(char32_t code);
/// Whether `bytes` is text, apart from tabs and line feeds.
bool is_plain(std::string_view bytes);

/// Writes `\t`, `\n`, `\r` and `\\` for those bytes, and `\xNN` for any other that is not text.
std::string escape(std::string_view bytes);
/// For people only: like `escape`, but tabs, line feeds and backslashes stay as they are.
std::string printable(std::string_view bytes);
/// Escaped, in quotes, and with its middle left out if it has more than `max_bytes`.
std::string quote(std::string_view bytes, std::size_t max_bytes = 60);

/// Removes one escape from the front of `text` and gives its byte, or nothing if it is malformed.
std::optional<char> take_escape(std::string_view& text);
/// The inverse of `escape`, or nothing if an escape is malformed.
std::optional<std::string> unescape(std::string_view text);

std::string to_hex(std::string_view bytes);
/// Nothing unless `digits` is pairs of hex digits, of either case.
std::optional<std::string> from_hex(std::string_view digits);

/// Whether a spreadsheet would evaluate a cell that holds this. A negative number is not a formula.
bool is_formula(std::string_view cell);

/// The nearest offset, at or just before `offset`, that is not inside a UTF-8 character.
std::size_t character_start(std::string_view bytes, std::size_t offset);

std::string_view trim(std::string_view text);
/// The characters of `name`, trimmed and in lower case, for comparing names.
std::u32string fold(std::string_view name);

/// The length of the start of `text` that holds none of `stops`.
std::size_t span_until(std::string_view text, std::string_view stops);

}  // namespace mckv::cli
