// What the words of a command line mean. All of these throw `Failure` for a word that is wrong.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>
#include <span>
#include <string>
#include <string_view>

#include "commands/commands.h"

namespace mckv::cli {

/// Such as "65536", "64K" or "1GiB". Every unit is a power of 1024.
std::uint64_t parse_size(std::string_view word, std::uint64_t min_bytes);
/// The position of `word` in `choices`.
std::size_t parse_choice(std::string_view word, std::span<const std::string_view> choices);
char parse_delimiter(std::string_view word);
std::string parse_comment_mark(std::string_view word);
/// Seconds, such as "60" or "0.5".
std::chrono::nanoseconds parse_seconds(std::string_view word, bool may_be_zero);

/// Stores an option's value in a target, which must outlive it.
using Setter = std::function<void(const std::string& word)>;

Setter text_into(auto& target) {
  return [&target](const std::string& word) { target = word; };
}
Setter path_into(std::string& target);
Setter format_into(std::string& target);
Setter number_into(std::uint64_t& target, std::uint64_t least = 0);

/// For `--escaped`: turns every name, key, bound and value into the bytes that it spells.
void unescape_keys(Arguments& arguments);

}  // namespace mckv::cli
