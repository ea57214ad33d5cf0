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

Readings queue_front(const Setting& setting) { return pops(setting, {}); }
Readings queue_back(const Setting& setting) { return pops(setting, {.from_back = true}); }
Readings prefix_queues(const Setting& setting) { return pops(setting, {.count = 16}); }

}  // namespace

std::vector<Cliff> queue_cliffs() {
  const auto comparisons = [](std::optional<Goal> goal) {
    return std::vector<Comparison>{{"pop", "seeking the last popped", "us", goal},
                                   flat("growth of a pop")};
  };
  return {{"queue_front", queue_front, comparisons(Goal{Bound::at_most, 2})},
          {"queue_back", queue_back, comparisons(std::nullopt)},
          {"prefix_queues", prefix_queues, comparisons(std::nullopt)}};
}

}  // namespace mckv::bench
