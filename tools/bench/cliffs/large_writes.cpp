// How long one large write keeps other writers waiting.
#include <atomic>

#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

/// The longest put of another thread that overlaps `large_write`, against that call's time, in
/// milliseconds. The thread puts slots from `free_slot` on.
Reading longest_wait(Subject& store, Slot free_slot, const std::function<Status()>& large_write) {
  // Flat out, the other writer would wait for the compaction of its own puts.
  constexpr std::chrono::microseconds pause(50);
  struct Span {
    Clock::time_point start;
    Clock::time_point end;
    [[nodiscard]] double milliseconds() const { return Seconds(end - start).count() * 1e3; }
  };
  std::vector<Span> puts;
  std::atomic<bool> written = false;
  const auto keep_putting = [&](unsigned /*index*/) {
    Subject mine = store;
    for (bool last = false; !last; std::this_thread::sleep_for(pause)) {
      last = written;
      const Clock::time_point start = Clock::now();
      mine.put(free_slot++);
      puts.push_back({start, Clock::now()});
    }
  };
  Span large;
  Status status;
  side_by_side(1, keep_putting, [&] {
    std::this_thread::sleep_for(100 * pause);
    large.start = Clock::now();
    status = large_write();
    large.end = Clock::now();
    written = true;
  });
  require(status);
  store.check_get(store.db(), free_slot - 1);

  // A call so short that no put overlaps it is charged with the next.
  double longest = 0;
  for (const Span& put : puts) {
    if (put.end < large.start) continue;
    if (put.start > large.end && longest > 0) break;
    longest = std::max(longest, put.milliseconds());
  }
  return {longest, large.milliseconds()};
}

Readings large_batch(const Setting& setting) {
  // Ten times the usual size is more than a batch may hold.
  const double batch_bytes = std::min(setting.scale * (250 << 20), 0.99 * max_batch_bytes);
  Subject store(setting);
  constexpr std::size_t entry_bytes = sizeof(NumberKey) + usual_value_bytes + 8;
  const auto entries = static_cast<std::uint32_t>(batch_bytes / entry_bytes) + 1;
  Batch batch;
  for (std::uint32_t turn = 0; turn < entries; ++turn) {
    const Slot slot = shuffled(turn, entries);
    batch.put(store.key(slot), store.value(slot));
  }
  const Reading reading = longest_wait(store, entries, [&] { return store.db().write(batch); });
  for (Slot slot = 0; slot < entries; slot += 97) store.check_get(store.db(), slot);
  return {reading};
}

Readings large_commit(const Setting& setting) {
  const std::uint32_t reads = setting.scaled(500'000);
  Subject store(setting);
  store.load(reads);
  Transaction transaction = store.db().begin();
  for (std::uint32_t turn = 0; turn < reads; ++turn) {
    const Slot slot = shuffled(turn, reads);
    store.check_value(transaction.get(store.key(slot)).value(), slot);
  }
  // With no write of its own, or none by another since it began, it would have nothing to check.
  transaction.put(store.key(0), store.value(0, first_stamp + 1));
  store.put(reads);
  const Reading reading = longest_wait(store, reads + 1, [&] { return transaction.commit(); });
  store.check_get(store.db(), 0, first_stamp + 1);
  return {reading};
}

}  // namespace

std::vector<Cliff> large_write_cliffs() {
  constexpr Goal a_quarter{Bound::below, 0.25};
  return {
      {"large_batch", large_batch, {{"longest other put", "the batch", "ms", a_quarter}}},
      {"large_commit", large_commit, {{"longest other put", "the commit", "ms", a_quarter}}},
  };
}

}  // namespace mckv::bench
