// Making the writes that have been placed durable, and then visible.
#include "engine/writer.h"

namespace mckv::detail {
namespace {

/// Rather than copy more than this of other threads' writes, a writer sleeps until they have.
constexpr std::size_t most_helped_bytes = 64 * kib;

/// A shorter wait is not worth going to sleep for.
constexpr Duration least_sleep = std::chrono::microseconds(20);

}  // namespace

void Writer::make_durable(const Memtable& memtable, std::size_t begin_bytes,
                          std::size_t end_bytes) noexcept {
  schedule_point("copy to the log");
  memtable.log.write(memtable.array.data(), begin_bytes, end_bytes);
  // A write must be durable before it is visible.
  Persistence::fence();
  MCKV_TRACE(trace::persisted(memtable, begin_bytes, end_bytes));
}

void Writer::make_visible(const Memtable& memtable, std::size_t end_bytes, Timestamp before,
                          Timestamp last) noexcept {
  durable_.extend(memtable, last, end_bytes);
  if (!graph_.clock().advance(last, before)) return;
  memtable.log.set_watermark(end_bytes);
  progress_.notify();
}

void Writer::finish_earlier(const Placed& placed) noexcept {
  const auto are_visible = [&] { return graph_.clock().peek() >= placed.before; };
  if (spin_until(are_visible)) return;
  const DurableWrites::Entry entry(durable_, placed);
  // Their own threads are most likely about to be done. Waiting as long as it would take to do
  // their work costs at most twice the better of the two choices. Relaxed: it is only an estimate.
  const Duration patience = helping_time_.load(std::memory_order_relaxed);
  if (!scheduled && patience > least_sleep && progress_.await(are_visible, patience)) return;

  const AppendArray& array = placed.memtable->array;
  for (Timestamp now = graph_.now(); now < placed.before; now = graph_.now()) {
    const std::size_t visible_bytes = array.offset(array.index_at(now + 1));
    if (placed.begin_bytes - visible_bytes > most_helped_bytes) {
      progress_.await([&] { return graph_.now() != now; });
      continue;
    }
    const auto start = std::chrono::steady_clock::now();
    make_durable(*placed.memtable, visible_bytes, placed.begin_bytes);
    // One long time is more likely a preemption than the medium, so the estimate rises slowly.
    const Duration taken = std::chrono::steady_clock::now() - start;
    return helping_time_.store(std::min(taken, 2 * patience + least_sleep / 2),
                               std::memory_order_relaxed);
  }
}

void Writer::finish(const Placed& placed) noexcept {
  Memtable& memtable = *placed.memtable;
  make_durable(memtable, placed.begin_bytes, placed.end_bytes);
  if (placed.overlaps) {
    // Another core has had these since. Fetching them together makes that one wait and not five.
    graph_.clock().prefetch();
    memtable.log.prefetch_watermark();
    memtable.array.prefetch_after_copy(placed.last);

    finish_earlier(placed);
  }
  make_visible(memtable, placed.end_bytes, placed.before, placed.last);
  memtable.array.end_copy();  // From here on the memtable may be gone.
  copied_.notify();
}

void Writer::await_all_copiers() {
  for (const MemtablePtr& memtable : graph_.memtables()) await_copiers(*memtable);
}

void Writer::finish_all() noexcept {
  const Timestamp now = graph_.now();
  if (now == appended_) return;
  const AppendArray& array = current_->array;
  make_durable(*current_, array.offset(array.index_at(now + 1)), array.end_bytes());
  make_visible(*current_, array.end_bytes(), now, appended_);
}

void Writer::await_clock(Timestamp timestamp) {
  if (!group_commit_) {
    progress_.await([&] { return graph_.now() >= timestamp; });
    return;
  }
  try {
    share_sync(timestamp);
  } catch (...) {
    // The write is in the log, so it is too late to say that nothing has changed.
    graph_.space().freeze();
    const Status failure = current_failure();
    if (failure.code() == Code::io_error) throw;
    throw Error(Status(Code::io_error, "out of memory while syncing; reopen the store"));
  }
}

void Writer::sync() {
  graph_.space().require_thawed();
  if (!fenced_) {
    // With `sync_writes` that takes in those that wait for a sync, which a close must not strand.
    share_sync([this] {
      const Lock lock(mutex_);
      return appended_;
    }());
    graph_.wall_clock().sync();
  }
  graph_.space().storage().require_present();
}

void Writer::share_sync(Timestamp timestamp) {
  while (synced_ < timestamp) {
    if (syncing_.exchange(true)) {
      progress_.await([&] { return synced_ >= timestamp || !syncing_; });
      continue;
    }
    const Finally hand_over([this] {
      syncing_ = false;
      progress_.notify();
    });
    if (synced_ < timestamp) sync_logs();
  }
}

void Writer::sync_logs() {
  graph_.space().require_thawed();
  std::vector<std::pair<MemtablePtr, std::size_t>> ends;
  std::vector<std::string_view> ranges;
  Timestamp last = 0;
  {
    const Lock lock(mutex_);
    last = appended_;
    for (const MemtablePtr& memtable : graph_.memtables()) {
      if (memtable->array.end_bytes() == memtable->synced_bytes) continue;
      memtable->collect_unsynced(ranges);
      ends.emplace(ends.begin(), memtable, memtable->array.end_bytes());
    }
  }
  // Every log must be durable before any watermark says so, and before the writes are visible.
  graph_.space().persist(std::move(ranges));
  for (const auto& [memtable, end_bytes] : ends) {
    MCKV_TRACE(trace::persisted(*memtable, memtable->synced_bytes, end_bytes));
    memtable->set_synced(end_bytes);
  }
  if (group_commit_) {
    graph_.space().storage().require_present();
    graph_.clock().advance(last);
  }
  synced_ = last;
}

}  // namespace mckv::detail
