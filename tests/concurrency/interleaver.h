// Runs threads one at a time, and decides at each of the engine's schedule points which goes on.
// It needs the library built with MCKV_SCHEDULED. Threads that it did not start run freely.
#pragma once

#include <cstdint>
#include <functional>
#include <random>
#include <string>
#include <string_view>
#include <vector>

namespace mckv::test {

/// Picks the next thread, where more than one could run.
class Strategy {
 public:
  Strategy() = default;
  Strategy(const Strategy&) = delete;
  Strategy& operator=(const Strategy&) = delete;
  virtual ~Strategy() = default;

  /// The running thread, at the point named `where`, could go on. 0 lets it, and 1 to `others`
  /// preempt it in favour of that thread.
  virtual std::size_t preempt(std::string_view where, std::size_t others) = 0;
  /// No thread is running. Returns which of `count` does next.
  virtual std::size_t pick(std::size_t count) = 0;
};

/// Every schedule with at most `bound` preemptions, one for each run.
class EverySchedule final : public Strategy {
 public:
  explicit EverySchedule(unsigned bound) : bound_(bound) {}

  std::size_t preempt(std::string_view where, std::size_t others) override;
  std::size_t pick(std::size_t count) override;
  /// Call after each run. False once all are done. Throws if a run did not repeat the one before
  /// it up to the choice that was changed.
  bool advance();

 private:
  struct Choice {
    std::size_t taken;
    std::size_t count;
  };

  unsigned bound_;
  unsigned preemptions_ = 0;
  std::vector<Choice> choices_;
  std::size_t made_ = 0;
  bool diverged_ = false;
};

/// The schedule that a seed stands for. The seed also gives each kind of point its own chance of a
/// preemption, so that some schedules leave a thread parked for long at a rare one.
class SeededSchedule final : public Strategy {
 public:
  explicit SeededSchedule(std::uint64_t seed) : random_(seed), salt_(random_()) {}

  std::size_t preempt(std::string_view where, std::size_t others) override;
  std::size_t pick(std::size_t count) override { return random_() % count; }

 private:
  std::mt19937_64 random_;
  std::uint64_t salt_;
};

/// Runs each actor on a thread of its own, to its end, and returns the switches that were made, in
/// words. A thread that must wait does not run again before each of the others has. If all wait for
/// ever, this prints the last switches and aborts.
std::string interleave(const std::vector<std::function<void()>>& actors, Strategy& strategy);

}  // namespace mckv::test
