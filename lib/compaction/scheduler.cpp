#include "compaction/scheduler.h"

#include <oneapi/tbb/task_arena.h>
#include <sched.h>

#include <algorithm>
#include <map>
#include <thread>

#include "base/error.h"
#include "base/fork.h"
#include "base/registry.h"
#include "base/sync.h"

namespace mckv::detail {
namespace {

#if defined(__SANITIZE_THREAD__)
constexpr bool thread_sanitizer = true;
#elif defined(__has_feature)
constexpr bool thread_sanitizer = __has_feature(thread_sanitizer);
#else
constexpr bool thread_sanitizer = false;
#endif

/// The pause of a writer while workers are late. There is one for each tick, so it adds up slowly.
constexpr std::chrono::microseconds late_pause{2000};

unsigned default_workers() {
  constexpr int most_workers = 8;
  cpu_set_t cpus;
  const int count = ::sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
  return static_cast<unsigned>(std::clamp(count - 1, 1, most_workers));
}

/// The one arena of all the stores that are open. It is started here, because if TBB fails to start
/// one by itself, at the first task, it then spins for ever at the second.
std::shared_ptr<tbb::task_arena> shared_arena() {
  static Mutex mutex;
  static auto* const known = new std::weak_ptr<tbb::task_arena>;  // A store may open at exit.
  const Lock lock(mutex);
  auto arena = known->lock();
  if (arena) return arena;
  arena = std::make_shared<tbb::task_arena>(int{tbb::task_arena::automatic}, 1);
  arena->initialize();
  *known = arena;
  return arena;
}

}  // namespace

class Scheduler::Queue {
 public:
  explicit Queue(unsigned max_workers) : idle_workers_(max_workers) {}

  /// Returns whether a worker should be started, which must then call `work`.
  bool add(std::string name, std::uint64_t ticks_allowed, std::function<void()> run) {
    const Lock lock(mutex_);
    if (stopped_) return false;
    waiting_.try_emplace(std::move(name), Job{now_ + ticks_allowed, ++requests_, std::move(run)});
    longest_ticks_ = std::max(longest_ticks_, ticks_allowed);
    if (idle_workers_ == 0) return false;
    --idle_workers_;
    return true;
  }

  void work() noexcept {
    while (run_one(UINT64_MAX, true)) {
    }
  }
  void return_worker() noexcept {
    const Lock lock(mutex_);
    ++idle_workers_;
  }

  bool run_one(std::uint64_t due_before, bool is_worker = false) noexcept {
    Jobs::iterator job;
    {
      const Lock lock(mutex_);
      const auto ready = most_urgent(due_before);
      if (ready == waiting_.end()) {
        if (is_worker) ++idle_workers_;
        return false;
      }
      neglected_ = false;
      job = running_.insert(waiting_.extract(ready)).position;
    }
    std::exchange(job->second.run, {})();
    {
      const Lock lock(mutex_);
      running_.erase(job);
      ++finished_jobs_;
    }
    finished_.notify();
    return true;
  }

  [[nodiscard]] std::uint64_t now() const noexcept { return now_; }

  bool help(std::uint64_t due_before) noexcept {
    bool helped = false;
    while (run_one(due_before)) helped = true;
    const std::uint64_t seen = finished_jobs_;
    if (helped || !runs_any_due_before(due_before)) return helped;
    finished_.await([&] { return finished_jobs_ != seen; }, late_pause);
    return true;
  }

  /// Moves time past every deadline, and returns it.
  std::uint64_t make_all_late() noexcept {
    const Lock lock(mutex_);
    return now_ += longest_ticks_ + 1;
  }

  /// How many jobs wait, if some did at the last call too and none has begun since.
  std::size_t count_neglected() noexcept {
    const Lock lock(mutex_);
    return std::exchange(neglected_, !waiting_.empty() && running_.empty()) ? waiting_.size() : 0;
  }

  void advance(std::uint64_t ticks) noexcept { now_ += ticks; }

  void stop() noexcept {
    Jobs dropped;
    {
      const Lock lock(mutex_);
      stopped_ = true;
      dropped.swap(waiting_);
    }
    finished_.await([this] { return !runs_any_due_before(UINT64_MAX); });
  }

 private:
  struct Job {
    std::uint64_t due;
    std::uint64_t number;  // Of two that are due together, the older goes first.
    std::function<void()> run;
  };
  using Jobs = std::map<std::string, Job>;

  Jobs::iterator most_urgent(std::uint64_t due_before) MCKV_REQUIRES(mutex_) {
    auto found = waiting_.end();
    std::pair<std::uint64_t, std::uint64_t> least{due_before, 0};
    for (auto job = waiting_.begin(); job != waiting_.end(); ++job) {
      const std::pair urgency{job->second.due, job->second.number};
      if (urgency >= least || running_.contains(job->first)) continue;
      least = urgency;
      found = job;
    }
    return found;
  }

  bool runs_any_due_before(std::uint64_t time) noexcept {
    const Lock lock(mutex_);
    return std::any_of(running_.begin(), running_.end(),
                       [&](const auto& job) { return job.second.due < time; });
  }

  std::atomic<std::uint64_t> now_ = 0;
  std::atomic<std::uint64_t> finished_jobs_ = 0;
  Signal finished_;
  Mutex mutex_;
  Jobs waiting_ MCKV_GUARDED_BY(mutex_);
  Jobs running_ MCKV_GUARDED_BY(mutex_);
  std::uint64_t requests_ MCKV_GUARDED_BY(mutex_) = 0;
  std::uint64_t longest_ticks_ MCKV_GUARDED_BY(mutex_) = 0;
  unsigned idle_workers_ MCKV_GUARDED_BY(mutex_);
  bool neglected_ MCKV_GUARDED_BY(mutex_) = false;
  bool stopped_ MCKV_GUARDED_BY(mutex_) = false;
};

/// Nobody ever waits for one of its tasks to start, because the application's may hold every
/// worker. So a task may start after the store has closed, or never, and must own nothing: it looks
/// its queue up by number.
class Scheduler::Arena {
 public:
  explicit Arena(std::shared_ptr<Queue> queue) : number_(open_queues().add(std::move(queue))) {}
  Arena(const Arena&) = delete;
  Arena& operator=(const Arena&) = delete;
  ~Arena() { open_queues().remove(number_); }

  void start_worker() {
    tasks_->enqueue([number = number_] {
      if (const auto queue = open_queues().find(number)) queue->work();
    });
  }

 private:
  static Registry<Queue>& open_queues() {
    static auto* const queues = new Registry<Queue>;  // A task may start while the process exits.
    return *queues;
  }

  std::shared_ptr<tbb::task_arena> tasks_ = shared_arena();
  std::uint64_t number_;
};

Scheduler::Scheduler(Workers workers, unsigned max_workers) {
  if (max_workers == 0) max_workers = default_workers();
  queue_ = std::make_shared<Queue>(workers == Workers::none ? 0 : max_workers);
  if (workers == Workers::tbb && !thread_sanitizer && !ForkWatch().born_in_child()) {
    arena_ = std::make_unique<Arena>(queue_);
  }
}

Scheduler::~Scheduler() { stop(); }

void Scheduler::request(std::string name, std::uint64_t ticks_allowed, std::function<void()> job) {
  if (!queue_->add(std::move(name), ticks_allowed, std::move(job))) return;
  const Status started = guarded([&] {
    arena_ ? arena_->start_worker() : std::thread([queue = queue_] { queue->work(); }).detach();
  });
  // The job stays queued, for the next worker or for a writer.
  if (!started.ok()) queue_->return_worker();
}

void Scheduler::advance(std::uint64_t ticks) noexcept { queue_->advance(ticks); }
bool Scheduler::run_one() noexcept { return queue_->run_one(UINT64_MAX); }
bool Scheduler::help() noexcept { return queue_->help(queue_->now()); }

bool Scheduler::finish_requested() noexcept {
  bool any = false;
  for (const std::uint64_t time = queue_->make_all_late(); queue_->help(time);) any = true;
  return any;
}

void Scheduler::run_neglected() noexcept {
  for (std::size_t left = queue_->count_neglected(); left != 0 && run_one();) --left;
}
void Scheduler::stop() noexcept { queue_->stop(); }

}  // namespace mckv::detail
