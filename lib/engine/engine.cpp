#include "engine/engine.h"

namespace mckv::detail {

Engine::Engine(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning)
    : options_(options),
      workers_(tuning.workers),
      storage_(std::move(storage)),
      space_(*storage_, storage_->followed() ? Space::Claims::unchecked : Space::Claims::exclusive),
      policy_(storage_->shape(), options, tuning),
      graph_(space_),
      writer_(graph_, policy_, options.sync_writes),
      compactor_(graph_, writer_, policy_, tuning.workers, options.compaction_threads) {
  graph_.after_step = tuning.after_step;
}

void Engine::start() {
  if (FollowedStorage* followed = storage_->followed()) {
    follower_ = std::make_unique<Follower>(*followed, graph_);
    const Epochs::Guard guard(graph_.epochs());
    follower_->catch_up();
    timer_.emplace([this] { follower_->look_after(); });
  }
  if (options_.read_only) return writer_.refuse(read_only_refusal());
  if (Sharing* sharing = storage_->sharing()) graph_.clock().share(*sharing);
  writing_ = true;
  MCKV_TRACE(trace::opened(graph_));
  compactor_.start();
  if (workers_ != Workers::none) timer_.emplace([this] { compactor_.look_after(); });
}

Status Engine::close() noexcept {
  const Lock lock(close_mutex_);
  if (closed_) return {};
  writer_.refuse({Code::closed, "the store is closed"});
  closed_ = true;
  compactor_.stop();
  timer_.reset();
  unused_.await([this] { return users_ == 0; });

  Status status;
  if (writing_) {
    const Status synced = guarded([this] {
      writer_.await_all_copiers();
      writer_.sync();
    });
    graph_.epochs().synchronize(std::chrono::hours(1));
    if (synced.ok()) compactor_.shrink([] { return false; });
    status = compactor_.take_failure();
    if (status.ok()) status = synced;
    space_.trim(reserve_bytes());
  }
  space_.freeze();
  // Reads that began before the flag was set may still be looking at the medium.
  graph_.epochs().synchronize(std::chrono::hours(1));
  MCKV_TRACE(trace::closed(graph_));
  storage_->unlock();
  return status;
}

Status Engine::read_only_refusal() const {
  return {Code::unsupported,
          follower_ ? "a follower cannot write to its store" : "the store was opened read-only"};
}

void Engine::require_writable() {
  const Lock lock(graph_.root()->mutex);
  writer_.require_writable();
}

MemtablePtr Engine::make_own_memtable(const Demand& demand) {
  require_writable();
  MemtablePtr memtable;
  compactor_.find_space(
      demand, [&](Shortage shortage) { memtable = writer_.logs().make(demand, shortage); });
  // These pages were found along with the log. If others have taken them, the flush looks again.
  memtable->flush_room.try_grow(demand.size_bytes, 0);
  if (!space_.persistence().fenced()) memtable->log.map_for_writing();
  return memtable;
}

Blob Engine::make_blob(std::string_view value) {
  require_writable();
  Blob blob;
  const auto write = [&] { blob = write_blob(space_, value, reserve_bytes()); };
  if (!fits(write)) {
    compactor_.reclaim();
    write();
  }
  return blob;
}

}  // namespace mckv::detail
