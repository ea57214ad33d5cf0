// Making the writes that have been placed durable, and then visible.
#include "engine/writer.h"

namespace mckv::detail {
namespace {

/// Rather than copy more than this of other threads' writes, a writer sleeps until they have.
constexpr std::size_t most_helped_bytes = 64 * kib;

}  // namespace

void Writer::make_durable(const Memtable& memtable, std::size_t begin_bytes,
                          std::size_t end_bytes) noexcept {
  schedule_point("copy to the log");
  memtable.log.write(memtable.array.data(), begin_bytes, end_bytes);
  // A write must be durable before it is visible.
  Persistence::fence();
}

void Writer::make_visible(const Memtable& memtable, std::size_t end_bytes,
                          Timestamp last) noexcept {
  if (!graph_.advance(last)) return;
  memtable.log.set_watermark(end_bytes);
  progress_.notify();
}

void Writer::finish(const Placed& placed) noexcept {
  const Memtable& memtable = *placed.memtable;
  make_durable(memtable, placed.begin_bytes, placed.end_bytes);
  for (Timestamp now = 0; !spin_until([&] { return (now = graph_.now()) >= placed.before; });) {
    const std::size_t visible_bytes = memtable.array.offset(memtable.array.index_at(now + 1));
    if (placed.begin_bytes - visible_bytes <= most_helped_bytes) {
      make_durable(memtable, visible_bytes, placed.begin_bytes);
      break;
    }
    progress_.await([&] { return graph_.now() != now; });
  }
  make_visible(memtable, placed.end_bytes, placed.last);
  finished_.store(placed.last, std::memory_order_release);
}

void Writer::finish_all() noexcept {
  const Timestamp now = graph_.now();
  if (now == appended_) return;
  const AppendArray& array = current_->array;
  make_durable(*current_, array.offset(array.index_at(now + 1)), array.end_bytes());
  make_visible(*current_, array.end_bytes(), appended_);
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
    for (const NodePtr& node : {graph_.sealed(), graph_.root()}) {
      for (const StatePtr state = graph_.pin(*node);
           const MemtablePtr& memtable : state->memtables) {
        if (memtable->array.end_bytes() == memtable->synced_bytes) continue;
        memtable->collect_unsynced(ranges);
        ends.emplace_back(memtable, memtable->array.end_bytes());
      }
    }
  }
  // Every log must be durable before any watermark says so, and before the writes are visible.
  graph_.space().persist(std::move(ranges));
  for (const auto& [memtable, end_bytes] : ends) memtable->set_synced(end_bytes);
  if (group_commit_) {
    graph_.space().storage().require_present();
    graph_.advance(last);
  }
  synced_ = last;
}

}  // namespace mckv::detail
