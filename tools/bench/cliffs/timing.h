// The ways in which a case times its calls.
#pragma once

#include <algorithm>
#include <array>
#include <cstdint>
#include <functional>
#include <future>
#include <latch>
#include <vector>

#include "cliffs/cliff.h"
#include "meters.h"

namespace mckv::bench {

inline double microseconds_since(Clock::time_point start) {
  return Seconds(Clock::now() - start).count() * 1e6;
}

/// The mean microseconds of `step(turn)`, for each turn from `begin` up to `end`.
double mean_microseconds(std::uint32_t begin, std::uint32_t end, const auto& step) {
  const Clock::time_point start = Clock::now();
  for (std::uint32_t turn = begin; turn < end; ++turn) step(turn);
  return microseconds_since(start) / (end - begin);
}

/// The mean of all the steps, against that of the first hundredth. It takes the mean because a
/// store may pay for many steps in one.
Reading growth(std::uint32_t steps, const auto& step) {
  const std::uint32_t few = hundredth(steps);
  const double early = mean_microseconds(0, few, step);
  const double late = mean_microseconds(few, steps, step);
  return {(early * few + late * (steps - few)) / steps, early};
}

/// The microseconds of a `call(turn)` that can be repeated. It is the median of five short spells,
/// so neither a lost time slice nor what only the first call pays is counted.
double steady_microseconds(const Setting& setting, const auto& call) {
  const double spell_microseconds = setting.seconds * 1e6 / 250;
  std::array<double, 5> spells{};
  std::uint32_t turn = 0;
  for (double& spell : spells) {
    const Clock::time_point start = Clock::now();
    std::uint32_t calls = 0;
    // The clock costs as much as a fast call, so it is read ever less often.
    do {
      for (const std::uint32_t end = calls + calls / 4 + 1; calls < end; ++calls) call(turn++);
      spell = microseconds_since(start);
    } while (spell < spell_microseconds);
    spell /= calls;
  }
  std::sort(spells.begin(), spells.end());
  return spells[spells.size() / 2];
}

struct Spent {
  double seconds;
  double cpu_seconds;  ///< Of the whole process.
};

/// Starts `count` threads, and then runs `body(index)` on each and `meanwhile` on this one. Gives
/// what was spent from then until all had ended.
inline Spent side_by_side(unsigned count, const std::function<void(unsigned)>& body,
                          const std::function<void()>& meanwhile) {
  std::latch started(count);
  std::vector<std::future<void>> threads;
  // Destroyed before the threads are awaited, which lets them go if one could not be started.
  std::promise<void> go;
  const std::shared_future<void> signal = go.get_future();
  for (unsigned index = 0; index < count; ++index) {
    threads.push_back(std::async(std::launch::async, [&, signal, index] {
      started.count_down();
      signal.get();
      body(index);
    }));
  }
  started.wait();
  const double cpu_before = cpu_seconds();
  const Clock::time_point start = Clock::now();
  go.set_value();
  meanwhile();
  for (auto& thread : threads) thread.get();
  return {Seconds(Clock::now() - start).count(), cpu_seconds() - cpu_before};
}

}  // namespace mckv::bench
