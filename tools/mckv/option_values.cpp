#include "option_values.h"

#include <fmt/core.h>

#include <charconv>
#include <limits>
#include <vector>

#include "base/text.h"
#include "base/times.h"
#include "base/units.h"

namespace mckv::cli {
namespace {

[[noreturn]] void refuse(std::string_view word, std::string_view expected) {
  throw Failure(Exit::bad_input, fmt::format("{} is not {}", quote(word), expected));
}

// Removes the digits from the front of `text`.
std::optional<std::uint64_t> take_number(std::string_view& text) {
  std::uint64_t number = 0;
  const auto [end, error] = std::from_chars(text.data(), text.data() + text.size(), number);
  if (error != std::errc()) return {};
  text.remove_prefix(static_cast<std::size_t>(end - text.data()));
  return number;
}

std::optional<std::size_t> shift_of_unit(std::u32string_view unit) {
  if (unit.empty() || unit == U"b") return 0;
  const std::size_t index = std::u32string_view(U"kmgt").find(unit.front());
  unit.remove_prefix(1);
  if (index == std::u32string_view::npos || !(unit.empty() || unit == U"b" || unit == U"ib"))
    return {};
  return 10 * (index + 1);
}

void unescape_word(std::string& word) {
  auto bytes = unescape(word);
  if (!bytes) {
    throw Failure(Exit::bad_input,
                  R"(--escaped: a backslash must start one of \t \n \r \\ \xNN, in )" + word);
  }
  word = std::move(*bytes);
}

}  // namespace

std::uint64_t parse_size(std::string_view word, std::uint64_t min_bytes) {
  std::string_view unit = word;
  const auto number = take_number(unit);
  const auto shift = shift_of_unit(fold(unit));
  if (!number || !shift || *number > std::numeric_limits<std::uint64_t>::max() >> *shift) {
    refuse(word, "a size, such as 65536, 64K or 2G");
  }
  if (*number << *shift < min_bytes) refuse(word, human_bytes(min_bytes) + " or more");
  return *number << *shift;
}

std::size_t parse_choice(std::string_view word, std::span<const std::string_view> choices) {
  std::string listed;
  for (std::size_t index = 0; index < choices.size(); ++index) {
    if (fold(choices[index]) == fold(word)) return index;
    listed += fmt::format("{}{}", index == 0 ? "one of " : ", ", choices[index]);
  }
  refuse(word, listed);
}

char parse_delimiter(std::string_view word) {
  if (word == "tab" || word == "\\t") return '\t';
  if (word.size() != 1 || span_until(word, "\"\r\n") == 0) {
    refuse(word, "`tab` or one ASCII character other than a quote or a line end");
  }
  return word.front();
}

std::string parse_comment_mark(std::string_view word) {
  if (word.empty() || span_until(word, white_space) == 0 ||
      span_until(word, line_ends) < word.size()) {
    refuse(word, "what starts a comment, such as '#' or //");
  }
  return std::string(word);
}

std::chrono::nanoseconds parse_seconds(std::string_view word, bool may_be_zero) {
  // Added to the present, it must stay within `Time`, which ends in 2262.
  constexpr std::uint64_t max_seconds = 100ULL * 366 * 24 * 3600;
  std::string_view rest = word;
  const auto seconds = rest.starts_with('.') ? 0 : take_number(rest);
  const std::chrono::nanoseconds fraction = take_fraction(rest);
  if (!seconds || !rest.empty() || *seconds > max_seconds || word == "." ||
      (*seconds == 0 && fraction.count() == 0 && !may_be_zero)) {
    refuse(word, may_be_zero ? "a number of seconds, within a century"
                             : "a number of seconds, above 0 and within a century");
  }
  return std::chrono::seconds(*seconds) + fraction;
}

Setter path_into(std::string& target) {
  return [&target](const std::string& word) {
    if (word.empty()) refuse(word, "a path");
    target = word;
  };
}

Setter format_into(std::string& target) {
  return [&target](const std::string& word) {
    std::vector<std::string_view> names;
    names.reserve(formats.size());
    for (const Format& format : formats) names.push_back(format.name);
    target = names[parse_choice(word, names)];
  };
}

Setter number_into(std::uint64_t& target, std::uint64_t least) {
  return [&target, least](const std::string& word) {
    std::string_view rest = word;
    const auto number = take_number(rest);
    if (!number || !rest.empty() || *number < least) {
      refuse(word, fmt::format("a whole number, {} or more", least));
    }
    target = *number;
  };
}

void unescape_keys(Arguments& arguments) {
  for (auto* word : {&arguments.keyspace, &arguments.feed, &arguments.key, &arguments.value,
                     &arguments.prefix, &arguments.bounds.begin, &arguments.bounds.end}) {
    if (*word) unescape_word(**word);
  }
}

}  // namespace mckv::cli
