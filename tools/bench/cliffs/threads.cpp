// The threads that stores keep, and what the application's threads leave behind.
#include "cliffs/subject.h"
#include "cliffs/timing.h"

namespace mckv::bench {
namespace {

Readings idle_stores(const Setting& setting) {
  const double own_threads = process_status("Threads:");
  std::vector<Subject> stores;
  const auto idle_with = [&](std::uint32_t count) -> std::vector<double> {
    while (stores.size() < count) stores.emplace_back(setting).put(0);
    // The first half is for what the opens left to do.
    const Seconds half(setting.seconds / 2);
    std::this_thread::sleep_for(half);
    const double cpu_before = cpu_seconds();
    std::this_thread::sleep_for(half);
    const double cpu_share = (cpu_seconds() - cpu_before) / half.count();
    return {process_status("Threads:") - own_threads, 100 * cpu_share};
  };
  const std::vector<double> one = idle_with(1);
  // Even an empty store takes several MiB, and on tmpfs that is memory.
  const std::vector<double> many = idle_with(std::min(setting.scaled(200), 500U));
  for (Subject& store : stores) store.check_get(store.db(), 0);
  return paired(many, one);
}

Readings ended_threads(const Setting& setting) {
  // Few enough keys to stay in the cache, so that a small cost for each thread shows.
  constexpr std::uint32_t keys = 1000;
  Subject store(setting);
  store.load(keys);
  const auto costs_after = [&](std::uint32_t threads) -> std::vector<double> {
    // All are alive together, so that none can take over what another has left.
    std::latch all_used(threads);
    const auto use = [&](unsigned index) {
      Subject mine = store;
      const Result<std::string> found = mine.db().get(mine.key(index % keys));
      all_used.arrive_and_wait();
      mine.check_value(found.value(), index % keys);
    };
    side_by_side(threads, use, [] {});
    const auto get = [&](std::uint32_t turn) { store.check_get(store.db(), shuffled(turn, keys)); };
    const auto seek = [&](std::uint32_t turn) {
      store.check_seek(store.db(), shuffled(turn, keys), shuffled(turn, keys));
    };
    return {steady_microseconds(setting, get), steady_microseconds(setting, seek)};
  };
  const std::uint32_t threads = setting.scaled(1000);
  const std::vector<double> few = costs_after(hundredth(threads));
  return paired(costs_after(threads), few);
}

}  // namespace

std::vector<Cliff> thread_cliffs() {
  return {{"idle_stores",
           idle_stores,
           {{"threads", "one store", "threads", Goal{Bound::at_most, 2}, true},
            {"CPU", "one store", "%"}}},
          {"ended_threads", ended_threads, {flat("get"), flat("seek")}}};
}

}  // namespace mckv::bench
