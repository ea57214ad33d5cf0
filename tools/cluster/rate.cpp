#include <fmt/core.h>

#include "commands.h"
#include "group.h"

namespace mckv::cluster {
namespace {

constexpr std::size_t value_bytes = 100;
constexpr std::uint64_t warm_up_writes = 100;

struct Tally {
  std::atomic<std::uint64_t> started;
  std::atomic<std::uint64_t> committed;
};

double writes_per_second(const std::filesystem::path& directory, unsigned writers,
                         std::chrono::duration<double> duration) {
  const Shared<Tally> tally;
  Group group(directory / std::to_string(writers), writers, [&](Replica& replica, auto id) {
    const std::string value(value_bytes, 'v');
    for (Batch batch;; batch.clear()) {
      if (!leads_or_pause(replica, id)) continue;
      // An odd factor scatters the keys, and repeats none.
      batch.put(fmt::format("{:016x}", tally->started++ * 0x9e3779b97f4a7c15), value);
      if (replica.write(batch).ok()) ++tally->committed;
    }
  });
  group.start_all();
  group.await("the first writes", [&] { return tally->committed >= warm_up_writes * writers; });

  const auto began = std::chrono::steady_clock::now();
  const std::uint64_t before = tally->committed;
  std::this_thread::sleep_for(duration);
  const std::uint64_t writes = tally->committed - before;
  const std::chrono::duration<double> elapsed = std::chrono::steady_clock::now() - began;
  group.await("the members to be alive", [] { return true; });
  const double rate = static_cast<double>(writes) / elapsed.count();
  fmt::print("{:2} writing: {:7.0f} writes a second\n", writers, rate);
  return rate;
}

}  // namespace

void rate(const std::filesystem::path& directory, std::chrono::duration<double> duration) {
  fmt::print("Three members in {}; each write is one put of {} bytes.\n", directory.string(),
             value_bytes);
  const double alone = writes_per_second(directory, 1, duration);
  const double together = writes_per_second(directory, 32, duration);
  fmt::print("32 writers commit {:.1f} times the rate of one.\n", together / alone);
}

}  // namespace mckv::cluster
