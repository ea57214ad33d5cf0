// Placing writes in the root, and sealing it.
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

Writer::Writer(Graph& graph, const Limits& limits, bool sync_writes)
    : graph_(graph),
      limits_(limits),
      mutex_(graph.root()->mutex),
      fenced_(graph.space().persistence().fenced()),
      group_commit_(sync_writes && !fenced_),
      logs_(graph, limits) {}

void Writer::resume(std::vector<MemtablePtr> sealed, std::uint64_t last_log) {
  logs_.resume_after(last_log);
  appended_ = sealed.empty() ? graph_.flushed() : sealed.front()->array.last_timestamp();
  synced_ = appended_;
  graph_.clock().advance(appended_);
  NodeState state = graph_.draft(*graph_.sealed());
  for (const MemtablePtr& memtable : sealed) {
    if (memtable->array.first_expiry() != never) graph_.wall_clock().start();
  }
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

bool Writer::has_room(const Write& write, bool own_line) const {
  return current_ != nullptr && !write.own_memtable &&
         current_->array.has_room(write.demand, own_line) &&
         (!current_->erases_only || write.demand.erases_only) &&
         (write.blobs.empty() ||
          current_->blob_bytes < blob_allowance * current_->array.capacity_bytes());
}

void Writer::complete_placing(const Write& write, std::optional<Placed>& placed) noexcept {
  const AppendArray& array = current_->array;
  const Timestamp before = std::exchange(appended_, appended_ + write.demand.records);
  const std::size_t begin_bytes = array.end_bytes() - write.demand.size_bytes;
  MCKV_TRACE(trace::placed(*current_, begin_bytes, before));
  count(logged_bytes_, RedoLog::lines_bytes(begin_bytes, array.end_bytes()));
  count(user_bytes_, write.user_bytes);
  for (KeyWatch* watch : watches_) {
    for (std::size_t i = array.index_at(before + 1); i < array.records(); ++i)
      watch->notice(array[i]);
  }

  if (placed) {
    current_->array.begin_copy();
    placed->memtable = current_;
    placed->begin_bytes = begin_bytes;
    placed->end_bytes = array.end_bytes();
    placed->before = before;
    placed->last = appended_;
  } else if (fenced_) {
    // The write has a memtable to itself, so the next would have to wait for it in any case.
    finish_all();
  } else {
    current_->log.write(array.data(), begin_bytes, array.end_bytes());
    MCKV_TRACE(if (!group_commit_) trace::persisted(*current_, begin_bytes, array.end_bytes()));
    if (!group_commit_) graph_.clock().advance(appended_, before);
  }
}

Writer::Watching::Watching(Writer& writer, KeyWatch& watch) : writer_(writer), watch_(watch) {
  const Lock lock(writer.mutex_);
  writer.watches_.push_back(&watch);
  since_ = writer.appended_;
}

Writer::Watching::~Watching() {
  const Lock lock(writer_.mutex_);
  std::erase(writer_.watches_, &watch_);
}

bool Writer::needs_renewal(const Write& write) {
  const Lock lock(mutex_);
  require_writable();
  return !has_room(write, fenced_);
}

Renewal Writer::renew(const Write& write, Shortage shortage) {
  std::unique_lock supply(supply_mutex_);
  if (!needs_renewal(write)) return {};
  if (write.own_memtable) logs_.enter(*write.own_memtable);
  MemtablePtr fresh = write.own_memtable ? write.own_memtable : logs_.next(write.demand, shortage);
  fresh->blobs.reserve(write.blobs.size());  // A memtable must not be started and then left empty.
  return {std::move(supply), std::move(fresh)};
}

void Writer::start_memtable(const Write& write, const MemtablePtr& fresh) {
  if (write.own_memtable) fresh->array.restamp(appended_ + 1, write.digests);
  switch_to(fresh);
  logs_.consume();
}

void Writer::seal() {
  const Lock supply(supply_mutex_);
  logs_.drop_spare();
  const Lock lock(mutex_);
  if (current_ != nullptr) switch_to(nullptr);
}

void Writer::switch_to(const MemtablePtr& fresh) {
  // So that a writer never has to finish a write that is in another memtable than its own.
  if (fenced_) finish_all();
  const Lock sealed_lock(graph_.sealed()->mutex);
  NodeState root = graph_.draft(*graph_.root());
  NodeState sealed = graph_.draft(*graph_.sealed());
  sealed.memtables.insert(sealed.memtables.begin(), root.memtables.begin(), root.memtables.end());
  root.memtables.assign(fresh ? 1 : 0, fresh);
  MCKV_TRACE(trace::intends("seal", {graph_.root().get(), graph_.sealed().get()}));
  graph_.apply(
      Step().then(graph_.sealed(), std::move(sealed)).then(graph_.root(), std::move(root)));
  current_ = fresh.get();
  quarters_ = 0;
  if (!fresh) return;
  hint_.aim_at(fresh->array);
  tick_bytes_ =
      std::min(limits_.stint_bytes / Limits::help_ratio, fresh->array.capacity_bytes() / 4);
}

Writer::Tick Writer::end_tick() noexcept {
  // A log out of the reserve has no usual one after it.
  const unsigned quarters =
      current_ == nullptr || current_->erases_only ? 0 : current_->array.quarters();
  return {logged_bytes() - std::exchange(ticked_bytes_, logged_bytes()),
          quarters_.exchange(quarters) != quarters && quarters >= 2, logs_.is_short()};
}

void Writer::prepare() {
  const Lock supply(supply_mutex_);
  if (quarters_ != 0) logs_.prepare();
}

std::vector<Extent> Writer::unwritten_pages() {
  std::vector<Extent> extents;
  for (const MemtablePtr& memtable : graph_.memtables())
    memtable->log.collect_unwritten(extents, memtable->array.end_bytes());
  return extents;
}

Observation::Root Writer::observe() const {
  Observation::Root root{quarters_, !logs_.has_spare(), graph_.sealed()->state().memtables.size()};
  graph_.for_each_memtable([&](const MemtablePtr& memtable) {
    const AppendArray& array = memtable->array;
    root.largest_bytes = std::max(root.largest_bytes, array.capacity_bytes());
    root.record_bytes += array.published_bytes();
    root.blob_bytes += memtable->blob_bytes;
    root.held_bytes += memtable->log.capacity_bytes() + memtable->blob_bytes;
    root.live_bytes += array.live_bytes();
    root.has_expired |=
        array.first_expiry() != never && array.first_expiry() <= graph_.wall_clock().now();
  });
  return root;
}

}  // namespace mckv::detail
