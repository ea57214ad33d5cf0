#include "engine/writer.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// Dead blobs are freed by a flush, so a memtable is full once it holds this many times its size.
constexpr std::size_t blob_allowance = 4;

/// For a counter with one writer at a time, which needs no atomic addition.
void count(std::atomic<std::size_t>& counter, std::size_t more) {
  counter.store(counter.load(std::memory_order_relaxed) + more, std::memory_order_relaxed);
}

}  // namespace

Writer::Writer(Graph& graph, const Policy& policy, bool sync_writes)
    : graph_(graph),
      mutex_(graph.root()->mutex),
      fenced_(graph.space().persistence().fenced()),
      group_commit_(sync_writes && !fenced_),
      logs_(graph, policy) {}

void Writer::resume(std::vector<MemtablePtr> sealed, std::uint64_t last_log) {
  logs_.resume_after(last_log);
  appended_ = sealed.empty() ? graph_.flushed() : sealed.front()->array.last_timestamp();
  graph_.advance(appended_);
  NodeState state = graph_.draft(*graph_.sealed());
  state.memtables = std::move(sealed);
  graph_.apply(Step().then(graph_.sealed(), std::move(state)));
}

void Writer::fail_to_write() const {
  throw_unless_ok(refusal_);
  graph_.space().require_thawed();
  fail(Code::io_error, "the store takes no more changes");
}

void Writer::refuse(Status reason) noexcept {
  const Lock lock(mutex_);
  if (refusal_.code() != Code::closed) refusal_ = std::move(reason);
}

bool Writer::has_room(const Write& write) const {
  return current_ != nullptr && current_->array.has_room(write.demand) &&
         (!current_->erases_only || write.demand.erases_only) &&
         (write.blobs.empty() ||
          current_->blob_bytes < blob_allowance * current_->array.capacity_bytes());
}

void Writer::commit(const Write& write, std::size_t begin_bytes) noexcept {
  AppendArray& array = current_->array;
  const std::size_t written_bytes = RedoLog::lines_bytes(begin_bytes, array.end_bytes());
  current_->log.write(array.data(), begin_bytes, array.end_bytes());
  if (fenced_) {
    // The write must be durable before it is visible.
    Persistence::fence();
    current_->log.set_watermark(array.end_bytes());
  }
  if (!write.blobs.empty()) hold_blobs(write, begin_bytes);
  count(logged_bytes_, written_bytes);
  count(user_bytes_, write.user_bytes);
  array.publish();
  if (!group_commit_) graph_.advance(appended_);
}

void Writer::hold_blobs(const Write& write, std::size_t begin_bytes) noexcept {
  std::size_t offset = begin_bytes;
  for (auto blob = write.blobs.begin(); blob != write.blobs.end();) {
    const Record record = current_->array.record_at(offset);
    if (record.kind() == Kind::blob) {
      current_->blob_bytes += blob->pages->size_bytes();
      current_->blobs.push_back({static_cast<std::uint32_t>(offset), (blob++)->pages});
    }
    offset += record.size_bytes();
  }
}

bool Writer::needs_renewal(const Write& write) {
  const Lock lock(mutex_);
  require_writable();
  return favoured_ == nullptr && !has_room(write);
}

bool Writer::renew(const Write& write, Shortage shortage) {
  const Lock supply(supply_mutex_);
  if (!needs_renewal(write)) return false;
  const MemtablePtr fresh = logs_.next(write.demand, shortage);
  const Lock lock(mutex_);
  switch_to(fresh);
  // Small writes could otherwise keep taking the room that was made for a large one.
  favoured_ = &write;
  logs_.consume();
  return true;
}

void Writer::seal() {
  const Lock supply(supply_mutex_);
  logs_.drop_spare();
  const Lock lock(mutex_);
  if (current_ != nullptr) switch_to(nullptr);
}

void Writer::switch_to(const MemtablePtr& fresh) {
  const Lock sealed_lock(graph_.sealed()->mutex);
  NodeState root = graph_.draft(*graph_.root());
  NodeState sealed = graph_.draft(*graph_.sealed());
  sealed.memtables.insert(sealed.memtables.begin(), root.memtables.begin(), root.memtables.end());
  root.memtables.assign(fresh ? 1 : 0, fresh);
  graph_.apply(
      Step().then(graph_.sealed(), std::move(sealed)).then(graph_.root(), std::move(root)));
  if (current_ != nullptr) unspent_ticks_ += ticks_per_memtable - ticks_;
  current_ = fresh.get();
  ticks_ = 0;
}

bool Writer::wants_preparing() {
  const Lock lock(mutex_);
  return current_ != nullptr && !current_->erases_only && current_->array.half_full() &&
         !logs_.has_spare();
}

void Writer::prepare() {
  const Lock supply(supply_mutex_);
  if (wants_preparing()) logs_.prepare();
}

Writer::Holding Writer::holding() {
  const Epochs::Guard guard(graph_.epochs());
  Holding holding;
  for (const NodePtr& node : {graph_.sealed(), graph_.root()}) {
    for (const MemtablePtr& memtable : node->state().memtables) {
      holding.held_bytes += memtable->log.capacity_bytes() + memtable->blob_bytes;
      holding.live_bytes += memtable->array.live_bytes();
    }
  }
  return holding;
}

void Writer::sync() {
  const Lock lock(sync_mutex_);
  sync_logs();
  graph_.space().storage().require_present();
}

void Writer::await_sync(Timestamp timestamp) {
  while (graph_.now() < timestamp) {
    const Lock lock(sync_mutex_);
    try {
      if (graph_.now() < timestamp) sync_logs();
    } catch (const std::bad_alloc&) {
      // The write is in the log, so it is too late to say that nothing has changed.
      graph_.space().freeze();
      throw Error(Status(Code::io_error, "out of memory while syncing; reopen the store"));
    }
    return;
  }
}

void Writer::sync_logs() {
  graph_.space().require_thawed();
  if (fenced_) return;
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
  if (!group_commit_) return;
  graph_.space().storage().require_present();
  graph_.advance(last);
}

}  // namespace mckv::detail
