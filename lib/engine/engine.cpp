#include "engine/engine.h"

#include "graph/compression_settings.h"

namespace mckv::detail {
namespace {

/// A closed store keeps its reserve, so that it can be opened and emptied on a disk that has filled
/// up since. For one pool that holds less than this, that would be most of its size.
constexpr std::size_t small_store_bytes = 512 * kib;

}  // namespace

Engine::Engine(std::unique_ptr<Storage> storage, const Options& options, const Tuning& tuning)
    : options_(options),
      workers_(tuning.workers),
      storage_(std::move(storage)),
      space_(*storage_, storage_->followed() ? Space::Claims::unchecked : Space::Claims::exclusive),
      limits_(storage_->shape(), options, tuning),
      graph_(space_),
      writer_(graph_, limits_, options.sync_writes),
      compactor_(graph_, writer_, limits_, tuning.workers, options.compaction_threads) {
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
  graph_.wall_clock().resume(graph_.now());
  if (Sharing* sharing = storage_->sharing()) graph_.clock().share(*sharing);
  writing_ = true;
  MCKV_TRACE(trace::opened(graph_));
  compactor_.agenda().start();
  if (workers_ != Workers::none) timer_.emplace([this] { compactor_.agenda().beat(); });
}

Status Engine::close() noexcept {
  const Lock lock(close_mutex_);
  if (closed_) return {};
  writer_.refuse({Code::closed, "the store is closed"});
  closed_ = true;
  writer_.wake_watchers();
  compactor_.agenda().stop();
  timer_.reset();
  unused_.await([this] { return users_ == 0; });

  Status status;
  if (writing_) {
    const Status synced = guarded([this] {
      writer_.await_all_copiers();
      writer_.sync();
    });
    graph_.epochs().synchronize(std::chrono::hours(1));
    // What it leaves undone for want of memory is in the next open's plan.
    if (synced.ok()) std::ignore = guarded([this] { compactor_.finish(); });
    status = compactor_.take_failure();
    if (status.ok()) status = synced;
    space_.trim(closed_reserve_bytes());
  }
  const bool may_strip = writing_ && status.ok() && !space_.frozen();
  space_.freeze();
  // Reads that began before the flag was set may still be looking at the medium.
  graph_.epochs().synchronize(std::chrono::hours(1));
  if (may_strip) std::ignore = guarded([this] { strip_if_small(); });
  MCKV_TRACE(trace::closed(graph_));
  storage_->unlock();
  return status;
}

std::size_t Engine::closed_reserve_bytes() noexcept {
  // Whoever compresses a store and then compacts it wants it small, and the reserve could be half
  // of it. What is left lets it open on a full disk, and take an erase of a range.
  bool wants_least = false;
  if (compactor_.is_compact())
    std::ignore = guarded([&] { wants_least = CompressionSettings(graph_).has_any(); });
  const std::size_t least_bytes = Limits::least_reserve_bytes + graph_.next_journal_bytes() +
                                  space_.used_bytes() / Limits::spare_part;
  return std::min(reserve_bytes(), wants_least ? least_bytes : SIZE_MAX);
}

void Engine::strip_if_small() {
  if (storage_->region_count() != 1) return;
  // On tmpfs a follower's look at the end of a log would take pages again, or die for want of them.
  const Sharing* sharing = storage_->sharing();
  if (sharing != nullptr && sharing->has_followers()) return;
  const std::vector<Extent> unwritten = writer_.unwritten_pages();
  std::size_t held_bytes = space_.used_bytes();
  for (const Extent& extent : unwritten) held_bytes -= extent.size_bytes();
  if (held_bytes < small_store_bytes) space_.strip(unwritten);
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
  compactor_.with_room([&] { blob = write_blob(space_, value, reserve_bytes()); });
  return blob;
}

}  // namespace mckv::detail
