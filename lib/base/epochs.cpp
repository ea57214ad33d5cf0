#include "base/epochs.h"

#include <pthread.h>

#include <algorithm>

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

/// The next element of a list that only grows, added if there is none.
template <class Element>
Element* next_or_new(Element& element) {
  Element* next = element.next.load();
  if (next != nullptr) return next;
  auto fresh = std::make_unique<Element>();
  return element.next.compare_exchange_strong(next, fresh.get()) ? fresh.release() : next;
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
  for (std::unique_ptr<Block> block(first_.next.load()); block;) block.reset(block->next.load());
}

Epochs::Slot& Epochs::far_slot(std::size_t number) {
  Block* block = &first_;
  for (; number >= slots_per_block; number -= slots_per_block) block = next_or_new(*block);
  return block->slots[number];
}

std::uint64_t Epochs::oldest_reader(std::size_t ignored_thread) const noexcept {
  std::uint64_t oldest = current_.load();
  std::size_t number = 0;
  for (const Block* block = &first_; block != nullptr; block = block->next.load()) {
    for (const Slot& slot : block->slots) {
      const std::uint64_t epoch = slot.epoch.load();
      if (number++ != ignored_thread && epoch != 0) oldest = std::min(oldest, epoch);
    }
  }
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
