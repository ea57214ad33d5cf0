// Queues: each pop leaves a tombstone just where the next one looks.
#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

struct Queues {
  std::uint32_t count = 1;
  bool from_back = false;
  /// Seek to the last key popped, as an application that knows of tombstones would.
  bool remembers = false;
};

/// Fills the queues, and then empties them in turn. A pop is a fresh cursor, a seek and an erase.
Reading pop_all(const Setting& setting, const Queues& queues) {
  // The last seven digits of a key are its place, and those before them its queue's prefix.
  constexpr std::size_t place_digits = 7;
  constexpr Slot places = 10'000'000;
  const std::uint32_t length = std::max(setting.scaled(100'000) / queues.count, 2U);
  Subject store(setting);
  std::vector<Range> ranges(queues.count);
  for (std::uint32_t queue = 0; queue < queues.count; ++queue) {
    for (Slot place = 1; place <= length; ++place) store.put(queue * places + place);
    const auto prefix = store.key(queue * places).substr(0, sizeof(NumberKey) - place_digits);
    if (queues.count > 1) ranges[queue] = Range::prefix(prefix);
  }
  require(store.db().flush());
  store.check_seek(store.db(), 0, 1);

  return growth(length * queues.count, [&](std::uint32_t turn) {
    const std::uint32_t queue = turn % queues.count;
    const std::uint32_t popped = turn / queues.count;
    const Slot slot = queue * places + (queues.from_back ? length - popped : popped + 1);
    Cursor cursor = store.db().cursor(ranges[queue]);
    if (queues.from_back) {
      queues.remembers ? cursor.seek_for_prev(store.key(slot + 1)) : cursor.seek_last();
    } else {
      queues.remembers ? cursor.seek(store.key(slot - 1)) : cursor.seek_first();
    }
    store.check_row(cursor, slot);
    require(store.db().erase(cursor.key()));
  });
}

/// A pop against one that remembers, and against the first pops.
Readings pops(const Setting& setting, Queues queues) {
  const Reading plain = pop_all(setting, queues);
  queues.remembers = true;
  return {{plain.measured, pop_all(setting, queues).measured}, plain};
}

/// One transaction empties a queue.
double drain(const Setting& setting, bool remembers) {
  const std::uint32_t length = setting.scaled(10'000);
  Subject store(setting);
  store.load(length);
  Transaction transaction = store.db().begin();
  const double microseconds = mean_microseconds(0, length, [&](Slot slot) {
    Cursor cursor = transaction.cursor();
    remembers&& slot != 0 ? cursor.seek(store.key(slot - 1)) : cursor.seek_first();
    store.check_row(cursor, slot);
    transaction.erase(cursor.key());
  });
  require(transaction.commit());
  return microseconds;
}

/// Jobs pass through short queues, each a keyspace, under an old snapshot. A job is a put and a
/// pop. It gives the last quarter's time, by when the most has piled up.
double pass_jobs(const Setting& setting, bool remembers) {
  constexpr std::uint32_t queue_count = 50;
  constexpr Slot length = 10;
  Subject store(setting);
  std::vector<Keyspace> queues;
  for (std::uint32_t number = 0; number < queue_count; ++number) {
    const Keyspace& queue =
        queues.emplace_back(store.db().keyspace(std::to_string(number)).value());
    for (Slot slot = 1; slot <= length; ++slot)
      require(queue.put(store.key(slot), store.value(slot)));
  }
  const Snapshot held = store.db().snapshot();
  const auto pass_job = [&](std::uint32_t turn) {
    const Keyspace& queue = queues[turn % queue_count];
    const Slot slot = turn / queue_count + 1;
    require(queue.put(store.key(slot + length), store.value(slot + length)));
    Cursor cursor = queue.cursor();
    remembers ? cursor.seek(store.key(slot - 1)) : cursor.seek_first();
    store.check_row(cursor, slot);
    require(queue.erase(cursor.key()));
  };
  const std::uint32_t jobs = setting.scaled(2'000'000);
  mean_microseconds(0, jobs - jobs / 4, pass_job);
  return mean_microseconds(jobs - jobs / 4, jobs, pass_job);
}

template <double (*Pop)(const Setting&, bool)>
Readings against_remembering(const Setting& setting) {
  return {{Pop(setting, false), Pop(setting, true)}};
}

Readings queue_front(const Setting& setting) { return pops(setting, {}); }
Readings queue_back(const Setting& setting) { return pops(setting, {.from_back = true}); }
Readings prefix_queues(const Setting& setting) { return pops(setting, {.count = 16}); }

}  // namespace

std::vector<Cliff> queue_cliffs() {
  const auto pop = [](std::optional<Goal> goal) {
    return Comparison{"pop", "seeking the last popped", "us", goal};
  };
  const auto comparisons = [&](std::optional<Goal> goal) {
    return std::vector{pop(goal), flat("growth of a pop")};
  };
  return {
      {"queue_front", queue_front, comparisons(Goal{Bound::at_most, 2})},
      {"queue_back", queue_back, comparisons(std::nullopt)},
      {"prefix_queues", prefix_queues, comparisons(std::nullopt)},
      {"queue_in_transaction", against_remembering<drain>, {pop(Goal{Bound::at_most, 2})}},
      {"queues_under_snapshot", against_remembering<pass_jobs>, {pop(Goal{Bound::at_most, 2})}}};
}

}  // namespace mckv::bench
