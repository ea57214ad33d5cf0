// Sets the time of day for the whole test program, which must have clock.cpp among its sources.
#pragma once

#include <mckv/options.h>

#include <chrono>

namespace mckv::test {

/// While one lives, the system's clock stands still at the time that it is given.
class SetClock {
 public:
  /// Far from the real time, so that a test cannot pass by reading that.
  static constexpr Time start{std::chrono::years(100)};

  explicit SetClock(Time time = start) { set(time); }
  SetClock(const SetClock&) = delete;
  SetClock& operator=(const SetClock&) = delete;
  ~SetClock() { set({}); }

  static void set(Time time);
  /// How often the program has asked for the time of day.
  static std::uint64_t readings();
};

}  // namespace mckv::test
