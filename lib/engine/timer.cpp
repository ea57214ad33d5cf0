#include "engine/timer.h"

#include <system_error>
#include <thread>

#include "base/error.h"
#include "base/fork.h"
#include "base/sync.h"

namespace mckv::detail {

class Timer::Thread : Immovable {
 public:
  using Actions = std::list<std::function<void()>>;

  static std::shared_ptr<Thread> shared() {
    struct Known {
      ForkWatch fork;
      Mutex mutex;
      std::weak_ptr<Thread> thread;
    };
    // A forked child has neither the thread nor a lock that it can trust, so it starts afresh.
    static std::atomic<Known*> current = nullptr;
    Known* known = current.load();
    if (known == nullptr || known->fork.inherited()) {
      auto fresh = std::make_unique<Known>();
      if (current.compare_exchange_strong(known, fresh.get())) known = fresh.release();
    }
    const Lock lock(known->mutex);
    auto thread = known->thread.lock();
    if (!thread) known->thread = thread = std::make_shared<Thread>();
    return thread;
  }

  Thread() {
    try {
      thread_ = std::thread([this] { run(); });
    } catch (const std::system_error&) {
      fail(Code::no_space, "cannot start a thread: out of memory, or at the limit on threads");
    }
  }
  ~Thread() {
    stopped_ = true;
    stop_.notify();
    thread_.join();
  }

  Actions::iterator add(std::function<void()> action) {
    const Lock lock(mutex_);
    return actions_.insert(actions_.end(), std::move(action));
  }

  void remove(Actions::iterator action) noexcept {
    returned_.await([&] {
      const Lock lock(mutex_);
      if (running_ == &*action) return false;
      actions_.erase(action);
      return true;
    });
  }

 private:
  static constexpr std::chrono::milliseconds interval{200};

  void run() noexcept {
    while (!stop_.await([this] { return stopped_.load(); }, interval)) {
      const Lock lock(mutex_);
      for (const std::function<void()>& action : actions_) {
        running_ = &action;
        mutex_.unlock();
        returned_.notify();
        action();
        mutex_.lock();
      }
      running_ = nullptr;
      returned_.notify();
    }
  }

  Mutex mutex_;
  Actions actions_ MCKV_GUARDED_BY(mutex_);
  const std::function<void()>* running_ MCKV_GUARDED_BY(mutex_) = nullptr;
  Signal returned_;
  std::atomic<bool> stopped_ = false;
  Signal stop_;
  std::thread thread_;
};

Timer::Timer(std::function<void()> action)
    : thread_(Thread::shared()), action_(thread_->add(std::move(action))) {}

Timer::~Timer() { thread_->remove(action_); }

}  // namespace mckv::detail
