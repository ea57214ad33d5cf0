#pragma once

#include <chrono>

#include "engine/agenda.h"
#include "graph/read_cost.h"

namespace mckv::detail {

/// Compaction as the store's callers meet it: writers that help or wait, readers that report what
/// they found costly, and `flush`, `compact` and `close`. Each says what it waits for, and takes
/// its work from the agenda. Safe from any thread.
class Compactor {
 public:
  Compactor(Graph& graph, Writer& writer, const Limits& limits, Workers workers,
            unsigned max_workers)
      : graph_(graph), limits_(limits), agenda_(graph, writer, limits, workers, max_workers) {}

  Agenda& agenda() { return agenda_; }
  Status take_failure() noexcept { return agenda_.take_failure(); }

  /// For a writer that has passed a tick, or has `sealed` a memtable.
  void pace(Writer::Tick tick, bool sealed);
  /// Calls `attempt`, which makes a log for `demand`, once few enough memtables wait for a flush.
  /// While that gives `no_space`, it makes room and then asks for more of the reserve.
  void find_space(const Demand& demand, const std::function<void(Shortage)>& attempt);
  /// Calls `attempt` until it does not give `no_space`, or no more room can be had.
  void with_room(const std::function<void()>& attempt);
  /// For a reader.
  void report(const CostlyPath& path) noexcept;

  /// Moves all that the root holds into runs.
  void flush() { fulfil({Reason::asked, graph_.now()}); }
  /// Flushes, compacts the paths of `keys` and gives free space back.
  void compact(const Progress& progress, const Range& keys = {});
  /// Whether nothing has been written since a `compact` began that went on to its end.
  [[nodiscard]] bool is_compact() const { return compacted_at_ == graph_.now(); }
  /// For a close, once nobody else is working.
  void finish();

  [[nodiscard]] std::uint64_t stalls() const { return stalls_; }
  [[nodiscard]] std::uint64_t stall_microseconds() const { return stall_microseconds_; }

 private:
  using Clock = std::chrono::steady_clock;

  /// `report` is told of the next key now and then.
  void fulfil(Wish wish, const std::function<void(std::string_view)>& report = {});
  /// Flushes, and compacts the paths of `keys` in order.
  void sweep(Reason reason, const Range& keys,
             const std::function<void(std::string_view)>& report = {});
  void await_flush(bool is_large);
  void count_stall(Clock::time_point since) noexcept;

  Graph& graph_;
  const Limits& limits_;
  std::atomic<Timestamp> compacted_at_ = end_of_time;
  std::atomic<std::size_t> paced_bytes_ = 0;
  std::atomic<std::uint64_t> stalls_ = 0;
  std::atomic<std::uint64_t> stall_microseconds_ = 0;
  Agenda agenda_;
};

}  // namespace mckv::detail
