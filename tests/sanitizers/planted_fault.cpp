// Commits the fault that the named sanitizer is for, on a compaction thread of a real store.
#include <atomic>
#include <cstdio>
#include <limits>
#include <string>
#include <thread>

#include "db/testing.h"

namespace {

volatile int victim = std::numeric_limits<int>::max();

void commit_fault(std::string_view sanitizer) {
  if (sanitizer == "undefined") victim = victim + 1;
  if (sanitizer == "thread") victim = 0;
  if (sanitizer == "address") {
    int* volatile freed = new int(0);
    delete freed;
    victim = *freed;  // NOLINT(clang-analyzer-cplusplus.NewDelete)
  }
}

}  // namespace

int main(int argc, char** argv) {
  if (argc != 2) return 2;
  // Relaxed, so that they order the two writes to `victim` in time and in no other way.
  std::atomic<bool> committed = false;
  std::atomic<bool> rival_wrote = false;
  std::jthread rival([&](const std::stop_token& stop) {
    while (!committed.load(std::memory_order_relaxed) && !stop.stop_requested()) {
      std::this_thread::yield();
    }
    victim = 1;
    rival_wrote.store(true, std::memory_order_relaxed);
  });

  mckv::detail::Tuning tuning;
  tuning.after_step = [&, writer = std::this_thread::get_id()] {
    if (std::this_thread::get_id() == writer) return;
    commit_fault(argv[1]);
    committed.store(true, std::memory_order_relaxed);
    // TSan reports a race only while it still has the history of the earlier access.
    while (!rival_wrote.load(std::memory_order_relaxed)) std::this_thread::yield();
  };
  auto db = mckv::detail::open_tuned("store", {.root_bytes = mckv::min_root_bytes}, tuning);
  for (int i = 0; !committed.load(std::memory_order_relaxed); ++i) {
    if (!db->put(std::to_string(i % 10'000), "value").ok()) return 2;
  }
  rival.join();
  std::puts("the fault was not stopped");
}
