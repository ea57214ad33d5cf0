#include "concurrency/interleaver.h"

#include <semaphore.h>

#include <cstdio>
#include <cstdlib>
#include <stdexcept>
#include <thread>

#include "base/error.h"
#include "base/hash.h"
#include "base/sync.h"

namespace mckv::test {
namespace {

/// Far more than any run that ends has.
constexpr std::size_t most_points = 5'000'000;
constexpr std::size_t most_waits_in_a_row = 10'000;

/// One run. Only the thread whose turn it is touches it.
class Interleaving {
 public:
  Interleaving(std::size_t count, Strategy& strategy) : threads_(count), strategy_(strategy) {}

  std::string run(const std::vector<std::function<void()>>& actors) {
    std::vector<std::jthread> started;
    for (std::size_t i = 0; i < actors.size(); ++i) {
      started.emplace_back([this, &actors, i] {
        threads_[i].await_turn();
        current = this;
        actors[i]();
        current = nullptr;
        threads_[i].finished = true;
        give_way("its end");
      });
    }
    running_ = strategy_.pick(threads_.size());
    threads_[running_].give_turn();
    started.clear();
    return std::move(switches_);
  }

  void point(const char* where) {
    count_point();
    waits_in_a_row_ = 0;
    const std::vector<std::size_t>& others = ready_others();
    const std::size_t choice = others.empty() ? 0 : strategy_.preempt(where, others.size());
    if (choice != 0) switch_to(others[choice - 1], where);
  }

  void wait() {
    count_point();
    ++waits_in_a_row_;
    for (std::size_t i = 0; i < threads_.size(); ++i) {
      if (i != running_ && !threads_[i].finished) threads_[running_].waits_for |= 1U << i;
    }
    give_way("a wait");
  }

  /// The run that this thread is part of, if any.
  static inline thread_local Interleaving* current = nullptr;

 private:
  struct Thread {
    Thread() { ::sem_init(&turn, 0, 0); }
    Thread(const Thread&) = delete;
    Thread& operator=(const Thread&) = delete;
    ~Thread() { ::sem_destroy(&turn); }

    void give_turn() { ::sem_post(&turn); }
    void await_turn() {
      while (::sem_wait(&turn) != 0) {
      }
    }

    sem_t turn{};
    unsigned waits_for = 0;  ///< A bit for each thread that must run before this one does.
    bool finished = false;
  };

  void count_point() {
    if (++points_ < most_points && waits_in_a_row_ < most_waits_in_a_row) return;
    std::fprintf(stderr, "no thread makes progress, after:\n%.4000s\n", switches_.c_str());
    std::abort();
  }

  const std::vector<std::size_t>& ready_others() {
    ready_.clear();
    for (std::size_t i = 0; i < threads_.size(); ++i) {
      if (i != running_ && !threads_[i].finished && threads_[i].waits_for == 0) ready_.push_back(i);
    }
    return ready_;
  }

  /// The thread that ran longest ago waits for nobody, so one is ready unless all have finished.
  void give_way(const char* why) {
    const std::vector<std::size_t>& others = ready_others();
    if (!others.empty()) switch_to(others[strategy_.pick(others.size())], why);
  }

  void switch_to(std::size_t next, const char* where) {
    switches_ += detail::concat("  point ", points_, ": thread ", running_ + 1, " is at ", where,
                                ", and thread ", next + 1, " runs\n");
    for (Thread& thread : threads_) thread.waits_for &= ~(1U << next);
    Thread& own = threads_[std::exchange(running_, next)];
    const bool comes_back = !own.finished;
    threads_[next].give_turn();
    if (comes_back) own.await_turn();
  }

  std::vector<Thread> threads_;
  Strategy& strategy_;
  std::size_t running_ = 0;
  std::size_t points_ = 0;
  std::size_t waits_in_a_row_ = 0;
  std::vector<std::size_t> ready_;
  std::string switches_;
};

}  // namespace

std::size_t EverySchedule::preempt(std::string_view /*where*/, std::size_t others) {
  if (preemptions_ == bound_) return 0;
  const std::size_t choice = pick(1 + others);
  if (choice != 0) ++preemptions_;
  return choice;
}

std::size_t EverySchedule::pick(std::size_t count) {
  if (made_ == choices_.size()) choices_.push_back({0, count});
  const Choice& choice = choices_[made_++];
  diverged_ |= choice.count != count;
  return choice.taken % count;
}

bool EverySchedule::advance() {
  if (diverged_ || made_ != choices_.size()) throw std::logic_error("the run is not deterministic");
  made_ = 0;
  preemptions_ = 0;
  while (!choices_.empty() && ++choices_.back().taken == choices_.back().count) choices_.pop_back();
  return !choices_.empty();
}

std::size_t SeededSchedule::preempt(std::string_view where, std::size_t others) {
  const std::uint64_t one_in = std::uint64_t{4}
                               << (detail::scramble(detail::hash(where) ^ salt_) % 9);
  return random_() % one_in == 0 ? 1 + pick(others) : 0;
}

std::string interleave(const std::vector<std::function<void()>>& actors, Strategy& strategy) {
  return Interleaving(actors.size(), strategy).run(actors);
}

}  // namespace mckv::test

namespace mckv::detail {

void schedule_point(const char* where) noexcept {
  if (auto* run = test::Interleaving::current) run->point(where);
}

void schedule_blocked() noexcept {
  if (auto* run = test::Interleaving::current) return run->wait();
  std::this_thread::yield();
}

}  // namespace mckv::detail
