// Runs compaction jobs, the one with the earliest deadline first.
//
// Time here is writing: it passes as the root fills. Workers take jobs as they can. A job that is
// past its deadline is taken by a writer instead, so the store keeps its shape even if no worker
// ever runs, and writers cannot get far ahead. Safe from any thread.
#pragma once

#include <cstdint>
#include <functional>
#include <memory>
#include <string>

#include "compaction/tuning.h"

namespace mckv::detail {

class Scheduler {
 public:
  /// `max_workers` of 0 chooses from the machine.
  Scheduler(Workers workers, unsigned max_workers);
  Scheduler(const Scheduler&) = delete;
  Scheduler& operator=(const Scheduler&) = delete;
  ~Scheduler();

  /// Queues `job`, which must not throw, unless one of that name is queued. Jobs of one name never
  /// run at the same time.
  void request(std::string name, std::uint64_t ticks_allowed, std::function<void()> job);
  void advance(std::uint64_t ticks) noexcept;

  /// Runs the most urgent job on this thread. False if none is ready.
  bool run_one() noexcept;
  /// Runs the jobs that are late, or waits briefly if workers have them all. False if none was.
  bool help() noexcept;
  /// Runs or waits for every job that has been requested so far. False if there was none.
  bool finish_requested() noexcept;
  /// Runs the jobs that wait, if some were waiting at the last call and none has begun since.
  void run_neglected() noexcept;
  /// Drops the queue, and waits for the jobs that are running.
  void stop() noexcept;

 private:
  class Queue;
  class Arena;

  std::shared_ptr<Queue> queue_;  // Shared with workers, which may outlast the store.
  std::unique_ptr<Arena> arena_;
};

}  // namespace mckv::detail
