// Every lock and wait in the library. They are here so that the compiler can check what each lock
// guards, and so that a test build (MCKV_SCHEDULED) can choose which thread runs at each of them.
#pragma once

#include <algorithm>
#include <array>
#include <atomic>
#include <cassert>
#include <chrono>
#include <climits>
#include <cstdint>
#include <functional>
#include <mutex>

#include "base/immovable.h"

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

/// Spins for about as long as sleeping and being woken would take, and returns whether `done()`
/// came true meanwhile.
template <class Done>
bool spin_until(const Done& done) {
  constexpr unsigned most_pauses = scheduled ? 0 : 32;
  for (unsigned pauses = 2; !done(); pauses *= 2) {
    if (pauses > most_pauses) return false;
    for (unsigned i = 0; i < pauses; ++i) {
#if defined(__x86_64__)
      __builtin_ia32_pause();
#elif defined(__aarch64__)
      asm volatile("isb");  // `yield` takes no time on most cores.
#endif
    }
  }
  return true;
}

using Duration = std::chrono::nanoseconds;
inline constexpr Duration forever = Duration::max();

/// Sleeps in the kernel while `word` is `seen`, for at most `limit`. It may return early.
void sleep_on(const std::atomic<std::uint32_t>& word, std::uint32_t seen, Duration limit) noexcept;
void wake(const std::atomic<std::uint32_t>& word, int sleepers) noexcept;

/// A thread takes locks in this order. Builds with assertions check that.
enum class Rank : std::uint8_t {
  closing,
  keyspaces,
  instants,
  stats,
  follower,
  log_supply,
  node,  ///< The only one of which a thread holds several: parents first.
  agenda,
  graph,
  floor_sync,
  growth,
  new_region,
  regions,
  pinned_pages,
  innermost,  ///< No lock is taken under it.
  tried,      ///< Never waited for, and perhaps released by another thread.
};

/// The locks that a thread holds, for assertions.
class HeldLocks {
 public:
  static bool may_wait_for(Rank rank) noexcept {
    const std::size_t first = static_cast<std::size_t>(rank) + (rank == Rank::node ? 1 : 0);
    return rank != Rank::tried &&
           std::all_of(counts.begin() + first, counts.end(), std::logical_not());
  }
  static void count(Rank rank, int more) noexcept {
    if (checks_order && rank != Rank::tried) counts[static_cast<std::size_t>(rank)] += more;
  }

  // The memory model's checker runs all of its threads as one.
#if defined(NDEBUG) || defined(MCKV_FIBERS)
  static constexpr bool checks_order = false;
#else
  static constexpr bool checks_order = true;
#endif

 private:
  static inline thread_local std::array<int, static_cast<std::size_t>(Rank::tried)> counts{};
};

/// A waiter spins briefly, since most holds are short, and then sleeps until it is woken.
class MCKV_LOCK_ATTRIBUTE(capability("mutex")) Mutex {
 public:
  constexpr Mutex() = default;
  constexpr explicit Mutex(Rank rank) : rank_(rank) {}

  void lock() noexcept MCKV_LOCK_ATTRIBUTE(acquire_capability()) {
    assert(!HeldLocks::checks_order || HeldLocks::may_wait_for(rank_));
    HeldLocks::count(rank_, 1);
    schedule_point("lock");
    if (!take()) [[unlikely]]
      wait_and_take();
  }
  [[nodiscard]] bool try_lock() noexcept MCKV_LOCK_ATTRIBUTE(try_acquire_capability(true)) {
    schedule_point("try lock");
    const bool taken = take();
    if (taken) HeldLocks::count(rank_, 1);
    return taken;
  }
  void unlock() noexcept MCKV_LOCK_ATTRIBUTE(release_capability()) {
    HeldLocks::count(rank_, -1);
    // Release pairs with the acquire in take() and in wait_and_take().
    if (state_.exchange(unlocked, std::memory_order_release) == awaited) [[unlikely]]
      wake(state_, 1);
  }
  /// By any thread. For assertions.
  [[nodiscard]] bool is_held() const noexcept { return state_ != unlocked; }

 private:
  enum : std::uint32_t { unlocked, held, awaited };

  bool take() noexcept {
    std::uint32_t expected = unlocked;
    return state_.compare_exchange_strong(expected, held, std::memory_order_acquire);
  }
  void wait_and_take() noexcept;

  std::atomic<std::uint32_t> state_ = unlocked;
  Rank rank_ = Rank::innermost;
};

class MCKV_LOCK_ATTRIBUTE(scoped_lockable) [[nodiscard]] Lock : Immovable {
 public:
  explicit Lock(Mutex& mutex) noexcept MCKV_LOCK_ATTRIBUTE(acquire_capability(mutex))
      : mutex_(mutex) {
    mutex_.lock();
  }
  /// Takes over a lock that `try_lock` got.
  Lock(Mutex& mutex, std::adopt_lock_t /*held*/) noexcept MCKV_REQUIRES(mutex) : mutex_(mutex) {}
  ~Lock() MCKV_LOCK_ATTRIBUTE(release_capability()) { mutex_.unlock(); }

 private:
  Mutex& mutex_;
};

/// Lets threads sleep until something has changed. Make the change, under a lock or by a
/// sequentially consistent store, and then `notify`, which costs one load if nobody sleeps.
class Signal {
 public:
  void notify() noexcept {
    if (sleepers_ == 0) [[likely]]
      return;
    ++notices_;
    wake(notices_, INT_MAX);
  }

  /// Returns once `done()` is true, or false after `limit`.
  template <class Done>
  bool await(const Done& done, Duration limit = forever) noexcept {
    using Clock = std::chrono::steady_clock;
    const auto start = Clock::now();
    ++sleepers_;
    std::uint32_t seen = notices_;
    bool is_done = done();
    for (Duration left = limit; !is_done && left.count() > 0; is_done = done()) {
      sleep_on(notices_, seen, left);
      seen = notices_;
      // A build that explores schedules has no time, so there a limit is over at once.
      if (limit != forever) left = scheduled ? Duration() : limit - (Clock::now() - start);
    }
    --sleepers_;
    return is_done;
  }

 private:
  std::atomic<std::uint32_t> notices_ = 0;
  std::atomic<std::uint32_t> sleepers_ = 0;
};

}  // namespace mckv::detail
