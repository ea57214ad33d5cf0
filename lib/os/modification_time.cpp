#include "os/modification_time.h"

#include <array>

namespace mckv::detail {
namespace {

/// How far ahead of the clock a time may be put, so that quick runs do not carry it off.
constexpr std::time_t most_seconds_ahead = 2;
constexpr long last_nanosecond = 999'999'999;

/// `cp -u` wants a later time than before, and `rsync` another second.
timespec time_after(timespec before, timespec now) {
  if (before.tv_sec < now.tv_sec) return now;
  if (before.tv_sec == now.tv_sec + most_seconds_ahead && before.tv_nsec < last_nanosecond)
    return {before.tv_sec, before.tv_nsec + 1};
  return {before.tv_sec + 1, 0};
}

}  // namespace

void ModificationTime::renew() const noexcept {
  timespec now{};
  ::clock_gettime(CLOCK_REALTIME, &now);
  const std::array<timespec, 2> times{{{0, UTIME_OMIT}, time_after(before_, now)}};
  // Only its owner may choose a file's time. Whoever may write it can set it to the present.
  if (::futimens(file_.descriptor(), times.data()) != 0) ::futimens(file_.descriptor(), nullptr);
}

}  // namespace mckv::detail
