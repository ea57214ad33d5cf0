// Many snapshots, and many keys that a snapshot cannot see.
#include <deque>

#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

std::vector<double> costs_with_snapshots(const Setting& setting, std::uint32_t alive) {
  const std::uint32_t keys = setting.scaled(100'000);
  Subject store(setting);
  store.load(keys);
  Db& db = store.db();
  Stamp stamp = first_stamp;
  const auto overwrite = [&](std::uint32_t turn) { store.put(shuffled(turn, keys), ++stamp); };

  // A put comes before each, so that no two share an instant. Both settings make as many puts.
  std::deque<Snapshot> snapshots{db.snapshot()};
  for (std::uint32_t turn = 0; turn < keys; ++turn) {
    overwrite(turn);
    if (snapshots.size() < alive) snapshots.push_back(db.snapshot());
  }
  // Enough to fill the root, since it is flushes and merges that consult the snapshots.
  const double put = mean_microseconds(0, 3 * keys, overwrite);
  for (Slot slot = 0; slot < keys; slot += 97) store.check_get(snapshots.front(), slot);
  const double take =
      steady_microseconds(setting, [&](std::uint32_t /*turn*/) { (void)db.snapshot(); });
  const double replace = steady_microseconds(setting, [&](std::uint32_t turn) {
    overwrite(turn);
    snapshots.push_back(db.snapshot());
    snapshots.pop_front();
  });
  return {put, take, replace};
}

Readings many_snapshots(const Setting& setting) {
  const std::uint32_t alive = setting.scaled(100'000);
  const std::vector<double> few = costs_with_snapshots(setting, hundredth(alive));
  return paired(costs_with_snapshots(setting, alive), few);
}

/// The new keys lie between where the snapshot seeks and the key that it finds.
std::vector<double> seeks_past_unseen_keys(const Setting& setting, std::uint32_t unseen) {
  const std::uint32_t keys = setting.scaled(200'000);
  const Slot below = keys - 1;
  const Slot above = keys + unseen;
  Subject store(setting);
  store.put(above);
  store.load(keys);
  const Snapshot snapshot = store.db().snapshot();
  for (Slot slot = keys; slot < above; ++slot) store.put(slot);

  const auto forwards = [&](std::uint32_t /*turn*/) { store.check_seek(snapshot, keys, above); };
  const auto backwards = [&](std::uint32_t /*turn*/) {
    Cursor cursor = snapshot.cursor();
    cursor.seek_for_prev(store.key(above - 1));
    store.check_row(cursor, below);
  };
  std::vector<double> costs{mean_microseconds(0, 1, forwards),
                            steady_microseconds(setting, forwards),
                            steady_microseconds(setting, backwards)};
  require(store.db().flush());
  costs.push_back(steady_microseconds(setting, forwards));
  return costs;
}

Readings unseen_keys(const Setting& setting) {
  const std::uint32_t unseen = setting.scaled(100'000);
  const std::vector<double> few = seeks_past_unseen_keys(setting, hundredth(unseen));
  return paired(seeks_past_unseen_keys(setting, unseen), few);
}

}  // namespace

std::vector<Cliff> snapshot_cliffs() {
  return {
      {"many_snapshots",
       many_snapshots,
       {flat("put"), flat("take and drop"), flat("put, take, drop oldest")}},
      {"unseen_keys",
       unseen_keys,
       {{"first seek", a_hundredth, "us"},
        flat("seek"),
        flat("seek_for_prev"),
        flat("seek after a flush")}},
  };
}

}  // namespace mckv::bench
