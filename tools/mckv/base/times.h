// Times of day as text, in the form of RFC 3339.
#pragma once

#include <mckv/options.h>

#include <chrono>
#include <optional>
#include <string>
#include <string_view>

namespace mckv::cli {

/// Such as "2030-01-31T12:00:00.25Z": in UTC, and with as many decimals as it takes to be exact.
std::string format_time(Time time);
/// The inverse, which also takes an offset such as "+01:00" for the "Z". Nothing for other text,
/// and for a time that `Time` cannot hold.
std::optional<Time> parse_time(std::string_view text);

/// Removes a point and its digits from the front of `text`, if they are there, and gives them as a
/// part of a second.
std::chrono::nanoseconds take_fraction(std::string_view& text);

}  // namespace mckv::cli
