#include "base/epochs.h"

#include <pthread.h>

#include <algorithm>
#include <bit>

#include "base/error.h"

namespace mckv::detail {
namespace {

constexpr Duration first_nap = std::chrono::microseconds(20);
constexpr Duration longest_nap = std::chrono::milliseconds(2);

/// One for each thread number. The list only grows, and takes no lock, so `fork` cannot strand it.
struct ThreadClaim {
  std::atomic<bool> taken = false;
  std::atomic<ThreadClaim*> next = nullptr;
};

/// The next claim, added if there is none.
ThreadClaim* next_or_new(ThreadClaim& claim) {
  ThreadClaim* next = claim.next.load();
  if (next != nullptr) return next;
  auto fresh = std::make_unique<ThreadClaim>();
  return claim.next.compare_exchange_strong(next, fresh.get()) ? fresh.release() : next;
}

}  // namespace

std::size_t Epochs::claim_thread_number() {
  // A key's destructor runs after those of thread_local objects, which may still read a store.
  static const pthread_key_t at_thread_exit = [] {
    pthread_key_t key{};
    const int error = ::pthread_key_create(&key, [](void* claim) {
      own_number = no_thread;
      static_cast<ThreadClaim*>(claim)->taken = false;
    });
    if (error != 0) fail_system(error, "register a reader");
    return key;
  }();
  static ThreadClaim first;

  std::size_t number = 0;
  ThreadClaim* claim = &first;
  for (; claim->taken.exchange(true); ++number) claim = next_or_new(*claim);
  // If this fails the number is never reused, which is harmless.
  ::pthread_setspecific(at_thread_exit, claim);
  return number;
}

Epochs::~Epochs() {
  for (const auto& block : blocks_) const std::unique_ptr<Slot[]> owned(block.load());
}

Epochs::Slot& Epochs::far_slot(std::size_t number) {
  const std::size_t size = std::bit_floor(number);
  std::atomic<Slot*>& block =
      blocks_[static_cast<std::size_t>(std::countr_zero(size / near_slots))];
  Slot* slots = block.load();
  if (slots == nullptr) {
    auto fresh = std::make_unique<Slot[]>(size);
    if (block.compare_exchange_strong(slots, fresh.get())) slots = fresh.release();
  }
  return slots[number - size];
}

std::uint64_t Epochs::oldest_reader(std::size_t ignored_thread) const noexcept {
  std::uint64_t oldest = current_.load();
  const auto look_at = [&](const Slot* slots, std::size_t first, std::size_t count) {
    for (std::size_t i = 0; slots != nullptr && i < count; ++i) {
      const std::uint64_t epoch = slots[i].epoch.load();
      if (first + i != ignored_thread && epoch != 0) oldest = std::min(oldest, epoch);
    }
  };
  look_at(near_.data(), 0, near_slots);
  for (std::size_t i = 0; i < max_blocks; ++i)
    look_at(blocks_[i].load(), near_slots << i, near_slots << i);
  return oldest;
}

std::uint64_t Epochs::retire(RetiredList objects) noexcept {
  const Lock lock(mutex_);
  const std::uint64_t epoch = current_++;
  for (Retired& retired : objects) retired.epoch = epoch;
  retired_.splice(retired_.end(), objects);
  return epoch;
}

void Epochs::reclaim() noexcept {
  RetiredList unreachable;  // Dropped after the lock is.
  const Lock lock(mutex_);
  if (retired_.empty()) return;
  const std::uint64_t oldest = oldest_reader();
  const auto end = std::find_if(retired_.begin(), retired_.end(), [oldest](const Retired& retired) {
    return retired.epoch >= oldest;
  });
  unreachable.splice(unreachable.end(), retired_, retired_.begin(), end);
}

void Epochs::synchronize(std::chrono::steady_clock::duration limit) noexcept {
  const std::uint64_t epoch = retire({});
  const auto start = std::chrono::steady_clock::now();
  // Readers write no shared line, so they cannot wake this. It naps, for longer each time.
  const auto drained = [&] { return oldest_reader(own_number) > epoch; };
  for (Duration nap = first_nap; !spin_until(drained); nap = std::min(2 * nap, longest_nap)) {
    // A build that explores schedules has no time, so there a short wait is over at once.
    if (scheduled ? limit < std::chrono::seconds(1)
                  : std::chrono::steady_clock::now() - start > limit)
      break;
    sleep_on(0, 0, nap);
  }
  reclaim();
}

}  // namespace mckv::detail
