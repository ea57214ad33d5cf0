// Many range tombstones: what they cost to write, and what they cost the reads that follow.
#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

/// A loaded store from which pairs of keys are erased. No pair touches another.
class ErasedPairs {
 public:
  explicit ErasedPairs(const Setting& setting)
      : setting_(setting), store_(setting), erased_(setting.scaled(1'000'000 / group_keys)) {
    store_.load(groups() * group_keys);
  }

  [[nodiscard]] Db& db() const { return store_.db(); }

  void erase(std::uint32_t turn, bool as_range) {
    const Slot first = shuffled(turn, groups()) * group_keys;
    erased_[first / group_keys] = true;
    if (as_range) return require(db().erase_range(store_.range(first, first + 2)));
    for (const Slot slot : {first, first + 1}) require(db().erase(store_.key(slot)));
  }

  /// A get and a seek, of keys all over the store, erased or not.
  std::vector<double> reads() {
    const auto get = [&](std::uint32_t /*turn*/) {
      const Slot slot = any_slot();
      store_.check_get(db(), slot, first_live(slot) == slot ? first_stamp : absent);
    };
    const auto seek = [&](std::uint32_t /*turn*/) {
      const Slot slot = any_slot();
      store_.check_seek(db(), slot, first_live(slot));
    };
    // The first read of each page verifies it, which would count against the small setting.
    Cursor cursor = db().cursor();
    for (cursor.seek_first(); cursor.valid();) cursor.next();
    mean_microseconds(0, hundredth(groups()) * 10, get);
    return {steady_microseconds(setting_, get), steady_microseconds(setting_, seek)};
  }

 private:
  /// The first two of a group may be erased.
  static constexpr Slot group_keys = 4;

  [[nodiscard]] std::uint32_t groups() const { return static_cast<std::uint32_t>(erased_.size()); }
  Slot any_slot() {
    return static_cast<Slot>((scramble(++reads_) >> 32) % (groups() * group_keys));
  }
  [[nodiscard]] Slot first_live(Slot slot) const {
    return erased_[slot / group_keys] ? std::max(slot, slot - slot % group_keys + 2) : slot;
  }

  const Setting& setting_;
  Subject store_;
  std::vector<bool> erased_;
  std::uint64_t reads_ = 0;
};

Readings small_erase_ranges(const Setting& setting) {
  const std::uint32_t count = setting.scaled(20'000);
  const auto costs = [&](bool as_range) -> std::vector<double> {
    ErasedPairs pairs(setting);
    const std::uint64_t before_bytes = pairs.db().stats().written_bytes;
    const double each =
        mean_microseconds(0, count, [&](std::uint32_t turn) { pairs.erase(turn, as_range); });
    // So that what the root has put off is counted too.
    require(pairs.db().flush());
    const std::uint64_t bytes = pairs.db().stats().written_bytes - before_bytes;
    pairs.reads();
    return {each, static_cast<double>(bytes) / count};
  };
  const std::vector<double> two_erases = costs(false);
  return paired(costs(true), two_erases);
}

Readings after_erase_ranges(const Setting& setting) {
  const std::uint32_t count = setting.scaled(20'000);
  ErasedPairs pairs(setting);
  std::uint32_t turn = 0;
  while (turn < hundredth(count)) pairs.erase(turn++, true);
  const std::vector<double> few = pairs.reads();
  while (turn < count) pairs.erase(turn++, true);
  return paired(pairs.reads(), few);
}

Readings nested_erase_ranges(const Setting& setting) {
  const std::uint32_t count = setting.scaled(20'000);
  // Each step removes one more key, with a range from the first key or else with a plain erase.
  const auto steps = [&](bool nested) {
    Subject store(setting);
    store.load(2 * count);
    store.check_seek(store.db(), 0, 0);
    Db& db = store.db();
    return growth(count, [&](std::uint32_t turn) {
      require(nested ? db.erase_range(store.range(0, turn + 1)) : db.erase(store.key(turn)));
      Cursor cursor = db.cursor();
      nested ? cursor.seek_first() : cursor.seek(store.key(turn));
      store.check_row(cursor, turn + 1);
    });
  };
  const Reading nested = steps(true);
  return {{nested.measured, steps(false).measured}, nested};
}

}  // namespace

std::vector<Cliff> erase_range_cliffs() {
  constexpr Goal tenfold{Bound::at_most, 10};
  return {
      {"small_erase_ranges",
       small_erase_ranges,
       {{"erase_range", "two erases", "us", tenfold}, {"written", "two erases", "bytes", tenfold}}},
      {"after_erase_ranges", after_erase_ranges, {flat("get"), flat("seek")}},
      {"nested_erase_ranges",
       nested_erase_ranges,
       {{"erase_range, seek_first", "erase, seek", "us"}, flat("growth of a step")}},
  };
}

}  // namespace mckv::bench
