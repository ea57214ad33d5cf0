#include "base/interrupt.h"

#include <array>
#include <atomic>
#include <chrono>
#include <csignal>

#include "base/failure.h"

namespace mckv::cli {
namespace {

// Atomic, because the handler may run on one of the store's threads.
std::atomic<int> noted_signal = 0;
std::atomic<std::chrono::steady_clock::time_point> noted_at;

void note_signal(int number) {
  const auto now = std::chrono::steady_clock::now();
  if (noted_signal == 0) {
    noted_at = now;
    noted_signal = number;
  } else if (now - noted_at.load() > std::chrono::seconds(1)) {
    // No sooner: `timeout` sends its one signal twice, to the process and to its group.
    noted_signal = number;
    pass_on_interrupt();
  }
}

}  // namespace

void defer_interrupts() {
  for (const int signal : std::array{SIGINT, SIGTERM}) {
    struct sigaction action {};
    // A shell ignores SIGINT for the jobs that it starts in the background.
    if (sigaction(signal, nullptr, &action) != 0 || action.sa_handler == SIG_IGN) continue;
    action.sa_handler = note_signal;
    action.sa_flags = SA_RESTART;
    sigaction(signal, &action, nullptr);
  }
}

void stop_if_interrupted() {
  if (noted_signal != 0) throw Failure(Exit::interrupted, "interrupted");
}

void pass_on_interrupt() {
  const int number = noted_signal;
  if (number == 0) return;
  static_cast<void>(std::signal(number, SIG_DFL));
  static_cast<void>(std::raise(number));
}

}  // namespace mckv::cli
