#include "compaction/crew.h"

#include <oneapi/tbb/task_arena.h>
#include <sched.h>

#include <algorithm>
#include <thread>

#include "base/error.h"
#include "base/fork.h"
#include "base/registry.h"
#include "compaction/limits.h"

namespace mckv::detail {
namespace {

#if defined(__SANITIZE_THREAD__)
constexpr bool thread_sanitizer = true;
#elif defined(__has_feature)
constexpr bool thread_sanitizer = __has_feature(thread_sanitizer);
#else
constexpr bool thread_sanitizer = false;
#endif

unsigned default_workers() {
  cpu_set_t cpus;
  const int count = ::sched_getaffinity(0, sizeof cpus, &cpus) == 0 ? CPU_COUNT(&cpus) : 1;
  return static_cast<unsigned>(std::clamp(count - 1, 1, int{Limits::max_workers}));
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

/// Counts the workers.
class Crew::Shift {
 public:
  Shift(unsigned max_workers, std::function<void()> work)
      : max_workers_(max_workers), work_(std::move(work)) {}

  /// Returns whether a worker should be started, which must then call `work`.
  bool call(bool stand_in) noexcept {
    const Lock lock(mutex_);
    wanted_ = true;
    if (stopped_ || (stand_in ? working_ != 0 : coming_ + working_ >= max_workers_)) return false;
    ++coming_;
    return true;
  }
  void cancel() noexcept {
    const Lock lock(mutex_);
    --coming_;
  }

  void work() noexcept {
    const Lock lock(mutex_);
    --coming_;
    if (working_ == max_workers_) return;
    for (++working_; !stopped_ && std::exchange(wanted_, false); mutex_.lock()) {
      mutex_.unlock();
      work_();
    }
    --working_;
    left_.notify();
  }

  void stop() noexcept {
    left_.await([this] {
      const Lock lock(mutex_);
      stopped_ = true;
      return working_ == 0;
    });
  }

 private:
  unsigned max_workers_;
  std::function<void()> work_;
  Mutex mutex_;
  unsigned coming_ MCKV_GUARDED_BY(mutex_) = 0;
  unsigned working_ MCKV_GUARDED_BY(mutex_) = 0;
  bool wanted_ MCKV_GUARDED_BY(mutex_) = false;
  bool stopped_ MCKV_GUARDED_BY(mutex_) = false;
  Signal left_;
};

/// One of its tasks may start after the store has closed, or never, so it must own nothing: it
/// looks its shift up by number.
struct Crew::Arena {
  static Registry<Shift>& open_shifts() {
    static auto* const shifts = new Registry<Shift>;  // A task may start while the process exits.
    return *shifts;
  }

  std::shared_ptr<tbb::task_arena> tasks = shared_arena();
  std::uint64_t number = 0;
};

Crew::Crew(Workers workers, unsigned max_workers, std::function<void()> work) {
  if (workers == Workers::none) return;
  shift_ =
      std::make_shared<Shift>(max_workers != 0 ? max_workers : default_workers(), std::move(work));
  if (workers != Workers::tbb || thread_sanitizer || ForkWatch().born_in_child()) return;
  arena_ = std::make_unique<Arena>();
  arena_->number = Arena::open_shifts().add(shift_);
}

Crew::~Crew() {
  stop();
  if (arena_) Arena::open_shifts().remove(arena_->number);
}

void Crew::wake() noexcept {
  if (!arena_) return wake_stand_in();
  if (!shift_->call(false)) return;
  const auto task = [number = arena_->number] {
    if (const auto shift = Arena::open_shifts().find(number)) shift->work();
  };
  // The work is still in the next plan, for another worker or for a writer.
  if (!guarded([&] { arena_->tasks->enqueue(task); }).ok()) shift_->cancel();
}

void Crew::wake_stand_in() noexcept {
  if (!shift_ || !shift_->call(arena_ != nullptr)) return;
  if (!guarded([&] { std::thread([shift = shift_] { shift->work(); }).detach(); }).ok())
    shift_->cancel();
}

void Crew::stop() noexcept {
  if (shift_) shift_->stop();
}

}  // namespace mckv::detail
