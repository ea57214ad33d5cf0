#include "base/sync.h"

#include <linux/futex.h>
#include <sys/syscall.h>
#include <unistd.h>

#include <cerrno>

namespace mckv::detail {

void sleep_on(const std::atomic<std::uint32_t>& word, std::uint32_t seen, Duration limit) noexcept {
  if constexpr (scheduled) return schedule_blocked();
  const auto seconds = std::chrono::duration_cast<std::chrono::seconds>(limit);
  const timespec timeout{seconds.count(), (limit - seconds).count()};
  const int callers_errno = errno;
  ::syscall(SYS_futex, &word, FUTEX_WAIT_PRIVATE, seen, limit == forever ? nullptr : &timeout);
  errno = callers_errno;
}

void wake(const std::atomic<std::uint32_t>& word, int sleepers) noexcept {
  if constexpr (!scheduled) ::syscall(SYS_futex, &word, FUTEX_WAKE_PRIVATE, sleepers);
}

void Mutex::wait_and_take() noexcept {
  // Relaxed: the load only saves a futile exchange.
  if (spin_until([this] { return state_.load(std::memory_order_relaxed) == unlocked && take(); }))
    return;
  // Acquire pairs with the release in unlock(). Others may sleep too, so the mark stays.
  while (state_.exchange(awaited, std::memory_order_acquire) != unlocked) {
    sleep_on(state_, awaited, forever);
  }
}

}  // namespace mckv::detail
