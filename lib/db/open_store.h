#pragma once

#include <mckv/stats.h>

#include <memory>

#include "base/fork.h"
#include "compaction/garbage.h"
#include "engine/feeds.h"
#include "engine/turns.h"

namespace mckv::detail {

/// What all the handles of a store share. It lives until the last of them has gone, so that none
/// dangles.
class OpenStore {
 public:
  /// Replays the logs and starts the engine.
  OpenStore(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning);

  [[nodiscard]] bool inherited() const { return fork_.inherited(); }
  [[nodiscard]] ForkWatch fork_watch() const { return fork_; }
  /// No other opening of any store in this process has the same.
  [[nodiscard]] std::uint64_t serial() const { return serial_; }
  Engine& engine() { return engine_; }
  Graph& graph() { return engine_.graph(); }
  Turns& turns() { return turns_; }
  Expiry& expiry() { return expiry_; }
  Keyspaces& keyspaces() { return keyspaces_; }
  Feeds& feeds() { return feeds_; }

  Stats stats();
  KeyspaceGraph describe_graph(const KeyspaceNames& names);

 private:
  /// The live and the pinned bytes of the runs.
  std::pair<double, double> recent_tally();

  ForkWatch fork_;
  std::uint64_t serial_;
  Turns turns_;
  Engine engine_;
  Expiry expiry_{engine_};
  Keyspaces keyspaces_{engine_, expiry_};
  Feeds feeds_{engine_, expiry_, keyspaces_};

  struct CachedTally {
    std::pair<double, double> tally;
    Timestamp now = end_of_time;
    std::uint64_t steps = 0;
    std::size_t snapshots = 0;
    std::chrono::steady_clock::time_point taken;
  };
  Mutex tally_mutex_{Rank::stats};
  CachedTally cached_ MCKV_GUARDED_BY(tally_mutex_);
};

}  // namespace mckv::detail
