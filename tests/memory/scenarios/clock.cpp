// The clock, and its copy on the board.
#include "graph/clock.h"

#include <array>

#include "scenario.h"

namespace mckv::memory {
namespace {

using detail::Clock;
using detail::Timestamp;

/// Each of two writers waits for the write before its own, and readers read all up to the clock.
class ClockCarriesWrites : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread < writes_.size()) {
      writes_[thread] = thread + 1;
      while (clock_.peek() < thread) yield();
      expect(clock_.advance(thread + 1, thread), "the only writer of a timestamp moves the clock");
    } else {
      const Timestamp now = thread % 2 == 0 ? clock_.now() : clock_.peek();
      for (Timestamp i = 0; i < now; ++i) expect(writes_[i] == i + 1, "a visible write is whole");
    }
  }

 private:
  Clock clock_;
  std::array<Timestamp, 2> writes_{};
};
const Listed<ClockCarriesWrites> clock_carries_writes("clock_carries_writes");

/// As writers wait for earlier writes to become visible.
class ClockWakesWaiters : public Scenario {
 public:
  void run(unsigned thread) override {
    if (thread == 0 && clock_.advance(1)) progress_.notify();
    if (thread == 1) progress_.await([&] { return clock_.now() == 1; });
    if (thread == 2) progress_.await([&] { return clock_.peek() == 1; });
  }

 private:
  Clock clock_;
  detail::Signal progress_;
};
const Listed<ClockWakesWaiters> clock_wakes_waiters("clock_wakes_waiters");

/// The board is read with no ordering, as it may be by a follower that hears from this thread.
class BoardKeepsUpWithTheClock : public Scenario {
 public:
  BoardKeepsUpWithTheClock() { clock_.share(sharing_); }
  ~BoardKeepsUpWithTheClock() override {
    expect(clock_.peek() == 2 && board_.clock == 2, "neither clock goes back");
  }

  void run(unsigned thread) override {
    if (thread < 2) clock_.advance(thread + 1);
    const Timestamp now = clock_.now();
    expect(thread >= 2 || now > thread, "a writer sees its own write");
    expect(board_.clock.load(std::memory_order_relaxed) >= now, "followers see what a reader has");
  }

 private:
  detail::Board board_{};
  detail::FileLock locks_{detail::File({}, 0), {}, detail::FileLock::Kind::none, false};
  detail::Sharing sharing_{
      locks_, {reinterpret_cast<char*>(&board_), sizeof board_}, detail::Sharing::Role::writer};
  Clock clock_;
};
const Listed<BoardKeepsUpWithTheClock> board_keeps_up("board_keeps_up_with_the_clock");

}  // namespace
}  // namespace mckv::memory
