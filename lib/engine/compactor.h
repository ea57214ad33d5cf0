#pragma once

#include <atomic>
#include <chrono>
#include <string_view>
#include <tuple>

#include "compaction/context.h"
#include "compaction/scheduler.h"
#include "engine/shrink_timing.h"
#include "engine/writer.h"
#include "graph/read_cost.h"

namespace mckv::detail {

/// Keeps the graph in shape: it turns what writers and readers do into jobs, and holds writers back
/// when the jobs are late. Safe from any thread.
///
/// If a job meets damage or a failed sync, writes are refused from then on with that status. Any
/// other failure is told to the next caller of `take_failure`, and the work is tried again.
class Compactor {
 public:
  Compactor(Graph& graph, Writer& writer, const Policy& policy, Workers workers,
            unsigned max_workers);

  /// Takes up whatever the last writer left undone.
  void start();
  /// Waits for the jobs that are running, and starts no more.
  void stop() noexcept;

  /// For a writer whose write did not fit. Returns when it is worth trying again.
  Renewal make_room(const Write& write);
  /// Calls `attempt`, which makes a log for `demand`, once few enough memtables wait for a flush.
  /// While that gives `no_space`, it frees what it can and asks for less.
  void find_space(const Demand& demand, const std::function<void(Shortage)>& attempt);
  /// For a writer that has passed a tick, or has `sealed` a memtable.
  void pace(bool sealed) noexcept;
  /// For a writer that got `no_space`: frees what can be freed.
  void reclaim();

  /// Moves all that the root holds into runs.
  void flush();
  /// Flushes, compacts the paths of `keys` and gives free space back.
  void compact(const Progress& progress, const Range& keys = {});
  /// Gives back the regions at the end, if the store has far more than it needs. It copies records
  /// out of them for as long as `may_rewrite()`, and fails as a job does.
  void shrink(const std::function<bool()>& may_rewrite) noexcept;
  /// For a timer. It sees to what no write will bring on: the garbage and the free pages of a store
  /// that has gone quiet, what a failure has left undone, and jobs that TBB has not started.
  void look_after() noexcept;
  /// For a reader that has found a path worth merging.
  void request_merge(const CostlyPath& path) noexcept;
  bool run_one_job() noexcept { return scheduler_.run_one(); }

  Status take_failure() noexcept;
  [[nodiscard]] std::uint64_t stalls() const { return stalls_; }
  [[nodiscard]] std::uint64_t stall_microseconds() const { return stall_microseconds_; }

 private:
  using Clock = std::chrono::steady_clock;
  /// How long a call that frees space waits for readers to let go of it.
  static constexpr std::chrono::milliseconds reader_patience{200};

  /// For asking for jobs, which is done under locks and can fail only for want of memory.
  template <class Ask>
  void try_now_or_later(const Ask& ask) noexcept;
  template <class Job>
  void request(std::string_view kind, std::string_view name, std::uint64_t ticks_allowed,
               const Job& job) noexcept;
  void request_flush() noexcept;
  void request_node(const NodePtr& node) noexcept;
  /// For merges that only make reads faster. They wait for a worker with nothing else to do.
  void request_leisure(const NodePtr& node) noexcept;
  void request_path(std::string_view key, bool flush_first, std::uint64_t ticks_allowed) noexcept;
  /// Compacts the paths where too much is dead, and gives free space back. An idle store tolerates
  /// less.
  void request_collection(bool idle) noexcept;
  /// Queues all that a failure may have left undone.
  void retry_failed() noexcept;
  void note_failure(const Status& failure) noexcept;
  void count_stall(Clock::time_point since) noexcept;

  /// A time that moves on for as long as stored copies are expiring.
  WallTime expiry_reached() noexcept;
  std::size_t sealed_count();
  /// How many whole roots the largest sealed memtable has, beyond the first.
  std::size_t sealed_excess();
  /// Flushes the oldest memtables until only `keep` are sealed, or only newer ones than now.
  void flush_sealed(std::size_t keep);
  /// Runs `operation`, and asks for the jobs that its changes call for. False if it made none.
  template <class Operation>
  bool restructure(const Operation& operation);
  /// Returns the keys at the path's bottom.
  Range compact_path_of(std::string_view key);
  void compact_node(Context& context, const NodePtr& node);
  void collect_garbage(bool idle);
  /// Jobs under way hold both their inputs and their outputs. This waits until they have let go.
  void await_jobs_space();
  void compact_paths(const Progress& progress, const Range& keys);
  void move_stragglers(const std::function<bool()>& goes_on);

  Graph& graph_;
  Writer& writer_;
  Context context_;
  Context leisure_;  // The same, with the policy for spare time.
  std::atomic<std::uint64_t> stalls_ = 0;
  std::atomic<std::uint64_t> stall_microseconds_ = 0;
  std::atomic<bool> retry_ = false;

  // For the timer's thread.
  Timestamp last_write_ = 0;
  ShrinkTiming shrink_timing_;
  /// Garbage is looked for only when one of these has changed.
  std::tuple<Timestamp, std::uint64_t, Timestamp, std::size_t, std::size_t, bool, WallTime,
             WallTime>
      collected_at_;

  Mutex reclaim_mutex_;
  /// The time and the number of snapshots at the last reclaim. Until one changes, another is
  /// futile.
  std::pair<Timestamp, std::size_t> reclaimed_at_ MCKV_GUARDED_BY(reclaim_mutex_){end_of_time, 0};
  Mutex shrink_mutex_;
  Mutex flush_mutex_;
  std::size_t uncollected_bytes_ MCKV_GUARDED_BY(flush_mutex_) = 0;
  Mutex failure_mutex_;
  Status failure_ MCKV_GUARDED_BY(failure_mutex_);
  bool failure_is_final_ MCKV_GUARDED_BY(failure_mutex_) = false;

  Scheduler scheduler_;  // Last, because its jobs use the rest.
};

}  // namespace mckv::detail
