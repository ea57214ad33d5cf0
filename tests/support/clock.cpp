#include "support/clock.h"

#include <atomic>
#include <ctime>

namespace mckv::test {
namespace {

std::atomic<Time> set_time{};
std::atomic<std::uint64_t> clock_readings = 0;

}  // namespace

void SetClock::set(Time time) { set_time = time; }
std::uint64_t SetClock::readings() { return clock_readings; }

}  // namespace mckv::test

// A definition in the program comes before that of the C++ runtime.
mckv::Time std::chrono::system_clock::now() noexcept {
  // Relaxed, so that a race detector does not take the count for synchronization.
  mckv::test::clock_readings.fetch_add(1, std::memory_order_relaxed);
  if (const time_point set = mckv::test::set_time; set != time_point()) return set;
  timespec real{};
  ::clock_gettime(CLOCK_REALTIME, &real);
  return time_point(seconds(real.tv_sec) + nanoseconds(real.tv_nsec));
}
