// Every lock and wait in the library. They are here so that the compiler can check what each lock
// guards, and so that a test build (MCKV_SCHEDULED) can choose which thread runs at each of them.
#pragma once

#include <atomic>
#include <chrono>
#include <condition_variable>
#include <mutex>
#include <thread>

#ifdef __clang__
#define MCKV_LOCK_ATTRIBUTE(x) __attribute__((x))
#else
#define MCKV_LOCK_ATTRIBUTE(x)
#endif
#define MCKV_GUARDED_BY(mutex) MCKV_LOCK_ATTRIBUTE(guarded_by(mutex))
#define MCKV_REQUIRES(mutex) MCKV_LOCK_ATTRIBUTE(requires_capability(mutex))

namespace mckv::detail {

#ifdef MCKV_SCHEDULED
inline constexpr bool scheduled = true;
/// Defined by the test's scheduler: another thread may run here.
void schedule_point(const char* where) noexcept;
/// Defined by the test's scheduler: this thread cannot go on until another has run.
void schedule_blocked() noexcept;
#else
inline constexpr bool scheduled = false;
inline void schedule_point(const char* /*where*/) noexcept {}
inline void schedule_blocked() noexcept {}
#endif

/// One wait in a polling loop: first spins, then gives up the CPU, then sleeps.
class Backoff {
 public:
  void wait() noexcept {
    if constexpr (scheduled) return schedule_blocked();
    if (++rounds_ <= spin_rounds) {
      for (unsigned i = 0; i < (2U << rounds_); ++i) relax();
    } else if (rounds_ <= spin_rounds + yield_rounds) {
      std::this_thread::yield();
    } else {
      std::this_thread::sleep_for(std::chrono::microseconds(50));
    }
  }

 private:
  static constexpr unsigned spin_rounds = 6;
  static constexpr unsigned yield_rounds = 4;

  static void relax() noexcept {
#ifdef __x86_64__
    __builtin_ia32_pause();
#endif
  }

  unsigned rounds_ = 0;
};

/// A lock for short holds. Waiters poll, so that unlocking is one store and never a system call.
class MCKV_LOCK_ATTRIBUTE(capability("mutex")) Mutex {
 public:
  void lock() noexcept MCKV_LOCK_ATTRIBUTE(acquire_capability()) {
    schedule_point("lock");
    // Acquire pairs with the release in unlock().
    for (Backoff backoff; held_.exchange(true, std::memory_order_acquire);) {
      do backoff.wait();
      while (held_.load(std::memory_order_relaxed));
    }
  }
  [[nodiscard]] bool try_lock() noexcept MCKV_LOCK_ATTRIBUTE(try_acquire_capability(true)) {
    schedule_point("try lock");
    return !held_.exchange(true, std::memory_order_acquire);  // As in lock().
  }
  void unlock() noexcept MCKV_LOCK_ATTRIBUTE(release_capability()) {
    held_.store(false, std::memory_order_release);
  }

 private:
  std::atomic<bool> held_ = false;
};

class MCKV_LOCK_ATTRIBUTE(scoped_lockable) [[nodiscard]] Lock {
 public:
  explicit Lock(Mutex& mutex) noexcept MCKV_LOCK_ATTRIBUTE(acquire_capability(mutex))
      : mutex_(mutex) {
    mutex_.lock();
  }
  /// Takes over a lock that `try_lock` got.
  Lock(Mutex& mutex, std::adopt_lock_t /*held*/) noexcept MCKV_REQUIRES(mutex) : mutex_(mutex) {}
  Lock(const Lock&) = delete;
  Lock& operator=(const Lock&) = delete;
  ~Lock() MCKV_LOCK_ATTRIBUTE(release_capability()) { mutex_.unlock(); }

 private:
  Mutex& mutex_;
};

/// A counter to sleep on. Read `count()`, test your condition, then `wait` for the count to move.
class Signal {
 public:
  [[nodiscard]] std::uint64_t count() const noexcept { return count_.load(); }

  void notify() noexcept {
    {
      const std::lock_guard lock(mutex_);
      ++count_;
    }
    moved_.notify_all();
  }

  /// Returns once the count is no longer `seen`, or after `limit`.
  void wait(std::uint64_t seen, std::chrono::microseconds limit) noexcept {
    if constexpr (scheduled) return schedule_blocked();
    std::unique_lock lock(mutex_);
    moved_.wait_for(lock, limit, [&] { return count_ != seen; });
  }

 private:
  std::atomic<std::uint64_t> count_ = 0;
  std::mutex mutex_;
  std::condition_variable moved_;
};

}  // namespace mckv::detail
