// Every walk over the versions of one key.
#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

/// One key with many versions, amid others that have one, and a snapshot that sees its first.
class HotKey {
 public:
  /// The values are as short as they can be, so that the root holds many versions.
  explicit HotKey(const Setting& setting)
      : setting_(setting),
        store_(setting, sizeof(Values::Label)),
        slot_(load()),
        oldest_(db().snapshot()),
        before_(walks()),
        worst_(before_.size()) {}

  [[nodiscard]] Db& db() const { return store_.db(); }
  void overwrite() { store_.put(slot_, ++stamp_); }

  /// Each walk at its slowest so far, against the same before the overwrites.
  Readings measure() {
    const std::vector<double> now = walks();
    for (std::size_t walk = 0; walk < now.size(); ++walk) {
      worst_[walk] = std::max(worst_[walk], now[walk]);
    }
    return paired(worst_, before_);
  }

 private:
  /// A small store has a small root, which would flush the versions away.
  Slot load() {
    const std::uint32_t keys = setting_.scaled(1'000'000);
    store_.load(keys);
    return keys / 2;
  }

  /// From the key's neighbour on one side, over the key, to its neighbour on the other.
  void step_over(const Reader& reader, Stamp stamp, bool forwards) {
    const Slot from = forwards ? slot_ - 1 : slot_ + 1;
    Cursor cursor = store_.check_seek(reader, from, from);
    forwards ? cursor.next() : cursor.prev();
    store_.check_row(cursor, slot_, stamp);
    forwards ? cursor.next() : cursor.prev();
    store_.check_row(cursor, forwards ? slot_ + 1 : slot_ - 1);
  }

  /// Each cursor is fresh, since an old one may hold a view from before the overwrites.
  std::vector<double> walks() {
    const auto time = [&](const auto& walk) {
      return steady_microseconds(setting_, [&](std::uint32_t /*turn*/) { walk(); });
    };
    return {time([&] { store_.check_get(oldest_, slot_); }),
            time([&] { store_.check_seek(oldest_, slot_, slot_); }),
            time([&] { step_over(oldest_, first_stamp, true); }),
            time([&] { step_over(oldest_, first_stamp, false); }),
            time([&] { step_over(db(), stamp_, true); }),
            time([&] { step_over(db(), stamp_, false); })};
  }

  const Setting& setting_;
  Subject store_;
  Slot slot_;
  Stamp stamp_ = first_stamp;
  Snapshot oldest_;
  std::vector<double> before_;
  std::vector<double> worst_;
};

Readings overwritten_key(const Setting& setting) {
  // A flush drops the versions, so one look at the end could come at a lucky moment.
  constexpr std::uint32_t looks = 4;
  HotKey key(setting);
  Readings worst;
  for (std::uint32_t look = 0; look < looks; ++look) {
    for (auto left = setting.scaled(200'000) / looks; left > 0; --left) key.overwrite();
    worst = key.measure();
  }
  return worst;
}

Readings pinned_versions(const Setting& setting) {
  HotKey key(setting);
  std::vector<Snapshot> pins;
  while (pins.size() < setting.scaled(20'000)) {
    key.overwrite();
    pins.push_back(key.db().snapshot());
  }
  require(key.db().flush());
  return key.measure();
}

}  // namespace

std::vector<Cliff> version_cliffs() {
  std::vector<Comparison> walks;
  for (const char* walk : {"snapshot's get", "snapshot's seek", "snapshot's next",
                           "snapshot's prev", "present next", "present prev"}) {
    walks.push_back({walk, "one version", "us", Goal{Bound::below, 5}, true});
  }
  return {{"overwritten_key", overwritten_key, walks}, {"pinned_versions", pinned_versions, walks}};
}

}  // namespace mckv::bench
