#include "base/text.h"

#include <array>
#include <charconv>
#include <climits>
#include <clocale>
#include <cwctype>

namespace mckv::cli {
namespace {

// Each byte that has a short escape, and the letter that stands for it.
constexpr std::string_view escaped_bytes = "\t\n\r\\";
constexpr std::string_view escape_letters = "tnr\\";

struct Character {
  char32_t code = 0;
  std::size_t size_bytes = 1;
  bool well_formed = false;
};

bool is_continuation(char byte) { return (static_cast<unsigned char>(byte) & 0xc0U) == 0x80; }

// A malformed sequence counts as one byte, so that decoding resumes right after it.
Character first_character(std::string_view bytes) {
  const auto lead = static_cast<unsigned char>(bytes.front());
  if (lead < 0x80) return {lead, 1, true};
  const std::size_t size = 2 + (lead >= 0xe0 ? 1U : 0U) + (lead >= 0xf0 ? 1U : 0U);
  if (lead < 0xc2 || lead > 0xf4 || bytes.size() < size) return {};
  char32_t code = lead & (0x7fU >> size);
  for (const char byte : bytes.substr(1, size - 1)) {
    if (!is_continuation(byte)) return {};
    code = code << 6U | (static_cast<unsigned char>(byte) & 0x3fU);
  }
  constexpr std::array<char32_t, 3> least_of_size = {0x80, 0x800, 0x10000};
  const bool surrogate = code >= 0xd800 && code <= 0xdfff;
  if (code < least_of_size[size - 2] || code > 0x10ffff || surrogate) return {};
  return {code, size, true};
}

bool is_text(Character character) {
  const char32_t code = character.code;
  const bool control = code < 0x20 || (code >= 0x7f && code < 0xa0);
  const bool layout = (code >= 0x2028 && code <= 0x202e) || (code >= 0x2066 && code <= 0x2069);
  return character.well_formed && !control && !layout && code != 0xfeff;
}

bool is_plain_character(Character character) {
  return is_text(character) || character.code == '\t' || character.code == '\n';
}

// The length of the start of `bytes` whose characters all pass `test`.
std::size_t span_of(std::string_view bytes, auto test) {
  std::size_t size = 0;
  while (size < bytes.size()) {
    const Character character = first_character(bytes.substr(size));
    if (!test(character)) break;
    size += character.size_bytes;
  }
  return size;
}

std::string escape_unless(std::string_view bytes, auto keep) {
  std::string text;
  while (true) {
    const std::size_t kept = span_of(bytes, keep);
    text += bytes.substr(0, kept);
    if (kept == bytes.size()) return text;
    text += '\\';
    if (const auto index = escaped_bytes.find(bytes[kept]); index != std::string_view::npos) {
      text += escape_letters[index];
    } else {
      text += 'x';
      text += to_hex(bytes.substr(kept, 1));
    }
    bytes.remove_prefix(kept + 1);
  }
}

std::optional<char> hex_byte(std::string_view digits) {
  unsigned char byte = 0;
  const char* end = digits.data() + digits.size();
  if (digits.size() != 2 || std::from_chars(digits.data(), end, byte, 16).ptr != end) return {};
  return static_cast<char>(byte);
}

}  // namespace

bool is_utf8(std::string_view bytes) {
  return span_of(bytes, [](Character character) { return character.well_formed; }) == bytes.size();
}

std::string to_utf8(char32_t code) {
  if (code < 0x80) return {static_cast<char>(code)};
  const std::size_t size = 2 + (code >= 0x800 ? 1U : 0U) + (code >= 0x10000 ? 1U : 0U);
  std::string bytes(size, '\0');
  for (std::size_t at = size - 1; at > 0; --at, code >>= 6U) {
    bytes[at] = static_cast<char>(0x80U | (code & 0x3fU));
  }
  bytes[0] = static_cast<char>(0xf00U >> size | code);
  return bytes;
}

bool is_plain(std::string_view bytes) { return span_of(bytes, is_plain_character) == bytes.size(); }

std::string escape(std::string_view bytes) {
  return escape_unless(
      bytes, [](Character character) { return is_text(character) && character.code != '\\'; });
}

std::string printable(std::string_view bytes) { return escape_unless(bytes, is_plain_character); }

std::string quote(std::string_view bytes, std::size_t max_bytes) {
  if (bytes.size() <= max_bytes) return '"' + escape(bytes) + '"';
  // Neighbouring keys differ at their ends, so more of the end is kept.
  const std::size_t head = character_start(bytes, max_bytes / 3);
  const std::size_t tail = character_start(bytes, bytes.size() - (max_bytes - max_bytes / 3));
  return '"' + escape(bytes.substr(0, head)) + "…" + escape(bytes.substr(tail)) + '"';
}

std::optional<char> take_escape(std::string_view& text) {
  if (text.size() < 2) return {};
  if (const auto index = escape_letters.find(text[1]); index != std::string_view::npos) {
    text.remove_prefix(2);
    return escaped_bytes[index];
  }
  const auto byte = text[1] == 'x' ? hex_byte(text.substr(2, 2)) : std::nullopt;
  if (byte) text.remove_prefix(max_escape_bytes);
  return byte;
}

std::optional<std::string> unescape(std::string_view text) {
  std::string bytes;
  while (true) {
    const std::size_t backslash = text.find('\\');
    bytes += text.substr(0, backslash);
    if (backslash == std::string_view::npos) return bytes;
    text.remove_prefix(backslash);
    const auto byte = take_escape(text);
    if (!byte) return {};
    bytes += *byte;
  }
}

std::string to_hex(std::string_view bytes) {
  constexpr std::string_view digits = "0123456789abcdef";
  std::string hex;
  hex.reserve(2 * bytes.size());
  for (const char byte : bytes) {
    hex += digits[static_cast<unsigned char>(byte) / 16U];
    hex += digits[static_cast<unsigned char>(byte) % 16U];
  }
  return hex;
}

std::optional<std::string> from_hex(std::string_view digits) {
  std::string bytes;
  bytes.reserve(digits.size() / 2);
  for (std::size_t at = 0; at < digits.size(); at += 2) {
    const auto byte = hex_byte(digits.substr(at, 2));
    if (!byte) return {};
    bytes += *byte;
  }
  return bytes;
}

bool is_formula(std::string_view cell) {
  cell = trim(cell);
  if (cell.starts_with('-')) return cell.find_first_not_of("0123456789.", 1) != std::string::npos;
  return cell.starts_with('=') || cell.starts_with('+') || cell.starts_with('@');
}

std::size_t character_start(std::string_view bytes, std::size_t offset) {
  if (offset >= bytes.size()) return bytes.size();
  for (std::size_t back = 0; back < 4 && back <= offset; ++back) {
    if (!is_continuation(bytes[offset - back])) return offset - back;
  }
  return offset;
}

std::string_view trim(std::string_view text) {
  const std::size_t first = text.find_first_not_of(white_space);
  if (first == std::string_view::npos) return {};
  return text.substr(first, text.find_last_not_of(white_space) + 1 - first);
}

std::u32string fold(std::string_view name) {
  // Not the user's locale: a file must load the same everywhere.
  static const locale_t unicode = newlocale(LC_CTYPE_MASK, "C.UTF-8", nullptr);
  std::u32string folded;
  for (name = trim(name); !name.empty();) {
    const Character character = first_character(name);
    const wint_t code =
        character.well_formed ? character.code : static_cast<unsigned char>(name[0]);
    const wint_t lower = unicode != nullptr ? towlower_l(code, unicode) : std::towlower(code);
    folded += static_cast<char32_t>(lower);
    name.remove_prefix(character.size_bytes);
  }
  return folded;
}

std::size_t span_until(std::string_view text, std::string_view stops) {
  // `find_first_of` would call memchr for every byte.
  std::array<bool, UCHAR_MAX + 1> is_stop{};
  for (const char stop : stops) is_stop[static_cast<unsigned char>(stop)] = true;
  std::size_t size = 0;
  while (size < text.size() && !is_stop[static_cast<unsigned char>(text[size])]) ++size;
  return size;
}

}  // namespace mckv::cli
