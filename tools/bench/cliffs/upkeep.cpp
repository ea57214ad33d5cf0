// What compaction must keep up with: short runs, a cap that is being reached, and keys that expire.
#include <thread>

#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

/// For the store to do what it does once it is idle.
void rest(const Setting& setting) { std::this_thread::sleep_for(Seconds(4 * setting.seconds)); }

Readings short_runs(const Setting& setting) {
  const std::uint32_t keys = setting.scaled(500'000);
  const auto costs = [&](bool reopens) -> std::vector<double> {
    Subject store(setting);
    for (std::uint32_t turn = 0; turn < keys; ++turn) {
      store.put(shuffled(turn, keys));
      if (reopens && turn % 1000 == 999) store.reopen();
    }
    require(store.db().flush());
    if (!reopens) rest(setting);
    store.reopen({.read_only = true});
    const auto seek = [&](std::uint32_t turn) {
      store.check_seek(store.db(), shuffled(turn, keys), shuffled(turn, keys));
    };
    return {steady_microseconds(setting, seek), static_cast<double>(store.db().stats().runs)};
  };
  return paired(costs(true), costs(false));
}

Readings clean_close(const Setting& setting) {
  const std::uint32_t keys = setting.scaled(1'000'000);
  const auto open_microseconds = [&](bool flushes) {
    Subject store(setting, 16);
    store.load(keys);
    for (Slot slot = 0; slot < setting.scaled(150'000); ++slot) store.put(slot);
    if (flushes) require(store.db().flush());
    store.reopen({.read_only = true});
    return steady_microseconds(setting, [&](std::uint32_t /*turn*/) {
      store.reopen({.read_only = true});
      store.check_get(store.db(), 0);
    });
  };
  return {{open_microseconds(false), open_microseconds(true)}};
}

Readings filling_a_cap(const Setting& setting) {
  const std::uint64_t cap_bytes = std::uint64_t{std::max(setting.scaled(1000), 64U)} << 20;
  // The smallest run is quicker with few records.
  Subject store(setting, setting.scale < 1 ? 10'000 : usual_value_bytes, {.max_bytes = cap_bytes});
  constexpr std::uint32_t slots = 1U << 30;
  std::vector<float> waits;
  for (Status status; status.code() != Code::no_space;) {
    require(status);
    const Slot slot = shuffled(static_cast<std::uint32_t>(waits.size()), slots);
    const Clock::time_point start = Clock::now();
    status = store.db().put(store.key(slot), store.value(slot));
    waits.push_back(static_cast<float>(microseconds_since(start)));
  }
  store.check_get(store.db(), shuffled(0, slots));
  const auto last_tenth = waits.end() - std::ssize(waits) / 10;
  return {
      {*std::max_element(last_tenth, waits.end()), *std::max_element(waits.begin(), last_tenth)}};
}

Readings idle_expiry(const Setting& setting) {
  const auto cpu_percent = [&](bool expires) {
    std::vector<Subject> stores;
    for (std::uint32_t left = setting.scaled(50); left != 0; --left) {
      Subject& store = stores.emplace_back(setting);
      for (Slot slot = 0; slot < 60; ++slot) {
        const Time time = Time::clock::now() + std::chrono::minutes(slot);
        require(store.db().put("lease" + std::to_string(slot), "", expires ? time : Time::max()));
      }
      store.load(setting.scaled(20'000));
      store.check_get(store.db(), 0);
    }
    rest(setting);
    const Spent spent = side_by_side(0, {}, [&] { rest(setting); });
    return 100 * spent.cpu_seconds / spent.seconds;
  };
  return {{cpu_percent(true), cpu_percent(false)}};
}

}  // namespace

std::vector<Cliff> upkeep_cliffs() {
  return {
      {"short_runs",
       short_runs,
       {{"seek", "one long run", "us", Goal{Bound::at_most, 3}},
        {"runs", "one long run", "runs", Goal{Bound::at_most, 10}}}},
      {"clean_close", clean_close, {{"open", "a flushed store", "us", Goal{Bound::at_most, 5}}}},
      {"filling_a_cap",
       filling_a_cap,
       {{"longest put past 90%", "any before", "us", Goal{Bound::at_most, 2}}}},
      {"idle_expiry", idle_expiry, {{"CPU", "no key that expires", "%", Goal{Bound::at_most, 2}}}}};
}

}  // namespace mckv::bench
