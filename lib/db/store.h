#pragma once

#include <mckv/db.h>

#include <memory>

#include "base/fork.h"
#include "compaction/garbage.h"
#include "engine/engine.h"

namespace mckv::detail {

/// What the public handles share. It lives until the last of them has gone, so that none dangles.
class Store {
 public:
  /// Replays the logs and starts the engine.
  static std::shared_ptr<Store> open(std::unique_ptr<Storage> storage, const Options& options,
                                     const Tuning& tuning);

  Store(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning)
      : engine_(std::move(storage), options, tuning) {}

  /// The store of a handle. Gives `closed` if it has none, and `unsupported` in a forked child.
  static Store& of(const std::shared_ptr<Store>& store) {
    if (!store || store->inherited()) [[unlikely]]
      fail_unusable(store);
    return *store;
  }
  /// For a handle that memory ran out for: it owns the store but points to none, and `of` says why.
  static std::shared_ptr<Store> out_of_memory(const std::shared_ptr<Store>& store) noexcept {
    return {store, nullptr};
  }

  [[nodiscard]] bool inherited() const { return fork_.inherited(); }
  Engine& engine() { return engine_; }
  Graph& graph() { return engine_.graph(); }

  Stats stats();
  std::vector<NodeInfo> describe_graph();

 private:
  [[noreturn]] static void fail_unusable(const std::shared_ptr<Store>& store);
  GarbageSampler::Tally recent_tally();

  ForkWatch fork_;
  Engine engine_;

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
  explicit Reading(Store& store) : guard_(store.graph().epochs()) { store.engine().require_open(); }

 private:
  Epochs::Guard guard_;
};

/// How the library gets at the insides of the handles.
struct Access {
  static const std::shared_ptr<Store>& store(const Reader& reader) { return reader.store_; }
  static Db make_db(std::shared_ptr<Store> store) { return Db(std::move(store)); }
};

/// The present instant of `store`, which the result keeps alive.
std::shared_ptr<const Instant> share_instant(const std::shared_ptr<Store>& store);

}  // namespace mckv::detail
