#pragma once

#include <mckv/stats.h>

#include <atomic>
#include <functional>
#include <memory>

#include "base/fork.h"
#include "compaction/garbage.h"
#include "engine/engine.h"
#include "engine/extensions.h"
#include "engine/turns.h"
#include "graph/search.h"
#include "record/keyspace_names.h"

namespace mckv::detail {

/// What all the handles of a store share. It lives until the last of them has gone, so that none
/// dangles. It keeps nothing in memory for a keyspace: their records are the only truth.
class OpenStore {
 public:
  /// Replays the logs and starts the engine.
  static std::shared_ptr<OpenStore> open(std::unique_ptr<Storage> storage, const Options& options,
                                         const Tuning& tuning);

  OpenStore(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning);

  [[nodiscard]] bool inherited() const { return fork_.inherited(); }
  [[nodiscard]] ForkWatch fork_watch() const { return fork_; }
  /// No other opening of any store in this process has the same.
  [[nodiscard]] std::uint64_t serial() const { return serial_; }
  Engine& engine() { return engine_; }
  Graph& graph() { return engine_.graph(); }
  Turns& turns() { return turns_; }
  Extensions& extensions() { return extensions_; }

  /// Makes the present instant in `place`, and returns it. Only a follower can fail to.
  const Instant& take_instant(std::optional<Instant>& place);
  /// Call while reading.
  AsOf present() {
    engine_.catch_up();
    return AsOf::present(graph());
  }
  /// Returns once each write is visible that has kept a key from expiring by `time`.
  void await_extensions(WallTime time) noexcept {
    if (extensions_.any_by(time)) [[unlikely]]
      await_writes();
  }

  /// Visits the live records among some stored keys, in order, at the present instant. No epoch is
  /// held while `visit` runs.
  void for_each_live(const Range& keys, const std::function<void(Record)>& visit);

  // Named keyspaces.

  [[nodiscard]] Era era() { return graph().era(); }
  /// Whether the keyspace is there. If the root is `locked`, writes count that are not yet visible.
  bool has_keyspace(const Prefix& prefix, bool locked);
  std::optional<Prefix> find_keyspace(std::string_view name);
  std::optional<std::string> name_of(const Prefix& prefix);
  Prefix find_or_make_keyspace(std::string_view name);
  /// False if there is none.
  bool drop_keyspace(std::string_view name);
  KeyspaceNames keyspace_names();

  Stats stats();
  KeyspaceGraph describe_graph(const KeyspaceNames& names);

 private:
  void await_writes() noexcept;
  std::optional<Prefix> read_prefix(std::string_view key);
  GarbageSampler::Tally recent_tally();

  ForkWatch fork_;
  std::uint64_t serial_;
  Turns turns_;
  Extensions extensions_;
  Mutex instants_mutex_;  // Held to take an instant that has a time; before the engine's locks.
  Engine engine_;
  Mutex names_mutex_;  // Held to make or drop a keyspace, and taken before the engine's locks.

  struct CachedTally {
    GarbageSampler::Tally tally;
    Timestamp now = end_of_time;
    std::uint64_t steps = 0;
    std::size_t snapshots = 0;
    std::chrono::steady_clock::time_point taken;
  };
  Mutex tally_mutex_;
  CachedTally cached_ MCKV_GUARDED_BY(tally_mutex_);
};

/// While one lives, its thread may read an open store.
class [[nodiscard]] Reading {
 public:
  template <class AnyStore>
  explicit Reading(AnyStore& store) : guard_(store.graph().epochs()) {
    store.engine().require_open();
  }

 private:
  Epochs::Guard guard_;
};

}  // namespace mckv::detail
