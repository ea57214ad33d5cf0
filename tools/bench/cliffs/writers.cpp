// Writers side by side, on a fast medium and on slow ones.
#include <sched.h>

#include <atomic>
#include <mutex>
#include <numeric>

#include "cliffs/slow_medium.h"
#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

constexpr auto second_stamp = first_stamp + 1;

/// A different slot for each number, in no order.
Slot scattered(std::uint32_t number) {
  number *= 0x9e3779b1;
  return (number ^ (number >> 15)) * 0x85ebca6b;
}

/// Reads back a sample of the `puts` that one of `threads` writers made, the last among them.
void read_back(Subject& store, unsigned writer, unsigned threads, std::uint32_t puts,
               std::uint32_t keys) {
  for (std::uint32_t back = 0; back < puts; back += 1 + puts / 64) {
    store.check_get(store.db(), scattered(((puts - 1 - back) * threads + writer) % keys),
                    second_stamp);
  }
}

struct Writers {
  unsigned threads;
  Delay delay = Delay::none;
  bool behind_a_mutex = false;
  Options options{.medium = Medium::pmem};
};

struct Written {
  double puts;
  Spent spent;

  [[nodiscard]] double per_second() const { return puts / spent.seconds; }
  [[nodiscard]] double cpu_microseconds() const { return spent.cpu_seconds * 1e6 / puts; }
};

/// Runs for a time, since with a share each a thread could finish before the next began.
Written run_writers(const Setting& setting, const Writers& writers) {
  Subject store(setting, usual_value_bytes, writers.options);
  // The store first takes all the memory that it will need. Otherwise half of a run goes to the
  // kernel's clearing of pages, and more in whichever run comes first.
  const std::uint32_t keys = setting.scaled(500'000);
  for (std::uint32_t turn = 0; turn < 3 * keys; ++turn) store.put(scattered(turn % keys));
  std::vector<std::uint32_t> puts(writers.threads);
  std::atomic<bool> stop = false;
  std::mutex mutex;
  const auto write = [&](unsigned writer) {
    Subject mine = store;
    std::uint32_t done = 0;
    do {
      std::unique_lock lock(mutex, std::defer_lock);
      if (writers.behind_a_mutex) lock.lock();
      mine.put(scattered((done++ * writers.threads + writer) % keys), second_stamp);
    } while (!stop);
    puts[writer] = done;
  };
  const SlowMedium medium(writers.delay);
  const Spent spent = side_by_side(writers.threads, write, [&] {
    std::this_thread::sleep_for(Seconds(setting.seconds));
    stop = true;
  });
  medium.require_felt();
  for (unsigned writer = 0; writer < writers.threads; ++writer) {
    read_back(store, writer, writers.threads, puts[writer], keys);
  }
  return {std::accumulate(puts.begin(), puts.end(), 0.0), spent};
}

Readings single_writer(const Setting& setting) {
  Subject store(setting);
  const std::uint32_t puts = setting.scaled(2'000'000);
  const double each = mean_microseconds(
      0, puts, [&](std::uint32_t turn) { store.put(scattered(turn), second_stamp); });
  read_back(store, 0, 1, puts, puts);
  return {{1e6 / each}};
}

template <unsigned threads, Delay delay>
Readings against_one_writer(const Setting& setting) {
  // So that most of the compaction in a run is of its own writes, and not of those that came first.
  Setting longer = setting;
  longer.seconds *= 4;
  return {{run_writers(longer, {threads, delay}).per_second(),
           run_writers(longer, {1, delay}).per_second()}};
}

/// Confines this thread, and those that it starts, to the first two of its CPUs.
void keep_to_two_cpus() {
  cpu_set_t cpus{};
  if (::sched_getaffinity(0, sizeof cpus, &cpus) != 0) return;
  for (std::size_t cpu = CPU_SETSIZE - 1; CPU_COUNT(&cpus) > 2; --cpu) CPU_CLR(cpu, &cpus);
  ::sched_setaffinity(0, sizeof cpus, &cpus);
}

Readings crowded_writers(const Setting& setting) {
  const auto measure = [&]() -> Readings {
    keep_to_two_cpus();
    return {{run_writers(setting, {.threads = 256}).cpu_microseconds(),
             run_writers(setting, {.threads = 256, .behind_a_mutex = true}).cpu_microseconds()}};
  };
  return std::async(std::launch::async, measure).get();
}

Readings sync_waiters(const Setting& setting) {
  const Writers writers{.threads = 64,
                        .delay = Delay::sync_sleeps_10_ms,
                        .options = {.sync_writes = true, .medium = Medium::file}};
  const Spent spent = run_writers(setting, writers).spent;
  return {{spent.cpu_seconds * 1e3, spent.seconds * 1e3}};
}

}  // namespace

std::vector<Cliff> writer_cliffs() {
  return {
      {"single_writer", single_writer, {{"puts", "", "/s"}}},
      {"two_writers",
       against_one_writer<2, Delay::drain_spins_2_us>,
       {{"puts", "one writer", "/s", Goal{Bound::at_least, 1.5}}}},
      {"sixteen_writers",
       against_one_writer<16, Delay::drain_sleeps_100_us>,
       {{"puts", "one writer", "/s", Goal{Bound::at_least, 8}}}},
      {"crowded_writers",
       crowded_writers,
       {{"CPU of a put", "behind one mutex", "us", Goal{Bound::at_most, 2}}}},
      {"sync_waiters", sync_waiters, {{"CPU", "time passed", "ms", Goal{Bound::below, 0.2}}}},
  };
}

}  // namespace mckv::bench
