#include "base/times.h"

#include <fmt/core.h>

#include <cstdint>

namespace mckv::cli {
namespace {

namespace chrono = std::chrono;

constexpr std::int64_t nanoseconds_a_second = 1'000'000'000;

bool is_digit(char byte) { return byte >= '0' && byte <= '9'; }

// In `pattern`, a 0 stands for any digit.
bool starts_like(std::string_view text, std::string_view pattern) {
  if (text.size() < pattern.size()) return false;
  for (std::size_t at = 0; at < pattern.size(); ++at) {
    if (pattern[at] == '0' ? !is_digit(text[at]) : text[at] != pattern[at]) return false;
  }
  return true;
}

int two_digits(std::string_view text, std::size_t at) {
  return 10 * (text[at] - '0') + (text[at + 1] - '0');
}

// Of the "hh:mm" at the front of `text`.
std::optional<chrono::minutes> hours_and_minutes(std::string_view text) {
  if (!starts_like(text, "00:00") || two_digits(text, 0) > 23 || two_digits(text, 3) > 59)
    return {};
  return chrono::minutes(60 * two_digits(text, 0) + two_digits(text, 3));
}

// Such as Z, +01:00, +0100 or +01.
std::optional<chrono::minutes> offset_from_utc(std::string_view zone) {
  if (zone == "Z" || zone == "z") return chrono::minutes(0);
  if (!zone.starts_with('+') && !zone.starts_with('-')) return {};
  std::string digits(zone.substr(1));
  if (digits.size() == 2) digits += "00";
  if (digits.size() == 4) digits.insert(2, 1, ':');
  if (digits.size() != 5) return {};
  const auto offset = hours_and_minutes(digits);
  if (offset && zone[0] == '-') return -*offset;
  return offset;
}

}  // namespace

std::string format_time(Time time) {
  const auto second = chrono::floor<chrono::seconds>(time);
  const auto day = chrono::floor<chrono::days>(second);
  const chrono::year_month_day date(day);
  const chrono::hh_mm_ss clock(second - day);
  // Not `time - second`, which overflows in the first second that `Time` can hold.
  const std::int64_t remainder = time.time_since_epoch().count() % nanoseconds_a_second;
  std::string fraction =
      fmt::format(".{:09}", remainder < 0 ? remainder + nanoseconds_a_second : remainder);
  fraction.erase(remainder == 0 ? 0 : fraction.find_last_not_of('0') + 1);
  return fmt::format("{}-{:02}-{:02}T{:02}:{:02}:{:02}{}Z", static_cast<int>(date.year()),
                     static_cast<unsigned>(date.month()), static_cast<unsigned>(date.day()),
                     clock.hours().count(), clock.minutes().count(), clock.seconds().count(),
                     fraction);
}

std::optional<Time> parse_time(std::string_view text) {
  constexpr std::string_view pattern = "0000-00-00T00:00:00";
  if (!starts_like(text, pattern) && !starts_like(text, "0000-00-00 00:00:00")) return {};
  const chrono::year_month_day date(chrono::year(100 * two_digits(text, 0) + two_digits(text, 2)),
                                    chrono::month(static_cast<unsigned>(two_digits(text, 5))),
                                    chrono::day(static_cast<unsigned>(two_digits(text, 8))));
  const auto minutes = hours_and_minutes(text.substr(11));
  const chrono::seconds seconds(two_digits(text, 17));
  text.remove_prefix(pattern.size());
  const chrono::nanoseconds fraction = take_fraction(text);
  const auto offset = offset_from_utc(text);
  if (!date.ok() || !minutes || seconds.count() > 60 || !offset) return {};

  const chrono::sys_seconds second = chrono::sys_days(date) + *minutes + seconds - *offset;
  std::int64_t count = 0;
  if (__builtin_mul_overflow(second.time_since_epoch().count(), nanoseconds_a_second, &count) ||
      __builtin_add_overflow(count, fraction.count(), &count)) {
    return {};
  }
  return Time(chrono::nanoseconds(count));
}

chrono::nanoseconds take_fraction(std::string_view& text) {
  if (!starts_like(text, ".0")) return {};
  text.remove_prefix(1);
  std::int64_t count = 0;
  for (std::int64_t worth = nanoseconds_a_second; starts_like(text, "0"); text.remove_prefix(1)) {
    worth /= 10;
    count += worth * (text.front() - '0');
  }
  return chrono::nanoseconds(count);
}

}  // namespace mckv::cli
