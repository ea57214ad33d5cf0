// The root's side of an upsert: append, log, make durable, make visible. And sealing.
#pragma once

#include <atomic>
#include <vector>

#include "engine/log_supply.h"
#include "graph/graph.h"
#include "pool/blob.h"

namespace mckv::detail {

/// What one atomic write needs, beside its updates.
struct Write {
  Demand demand{};
  std::size_t user_bytes = 0;
  std::vector<Blob> blobs{};  ///< One for each update of that kind, in order.
};

/// Safe from any thread. Where a member says *locked*, the root node's mutex must be held.
class Writer {
 public:
  /// Time, for compaction's deadlines, is counted in these parts of a memtable.
  static constexpr std::uint64_t ticks_per_memtable = 16;

  Writer(Graph& graph, const Policy& policy, bool sync_writes);

  /// Takes over from replay: `sealed` is newest first, and `last_log` the last number in use.
  void resume(std::vector<MemtablePtr> sealed, std::uint64_t last_log);

  /// Locked. Each try at adding `write` begins here. It fails if writes are refused, and returns
  /// false if another write must go first.
  bool admit(const Write& write) {
    if (favoured_ == &write) [[unlikely]]
      favoured_ = nullptr;
    require_writable();
    return favoured_ == nullptr;
  }
  /// Locked.
  void require_writable() const {
    if (!refusal_.ok() || graph_.space().frozen()) [[unlikely]]
      fail_to_write();
  }
  /// From now on writes fail with `reason`.
  void refuse(Status reason) noexcept;

  /// Locked. Adds the updates that `for_each_update(visit)` yields, or returns false for want of
  /// room. Until `await` has returned they may not be visible.
  template <class Updates>
  bool add(const Write& write, const Updates& for_each_update);
  /// Locked. The timestamp of the last update that was added.
  [[nodiscard]] Timestamp appended() const { return appended_; }
  /// Locked. Whether a tick has passed since this last returned true.
  bool take_tick() {
    if (current_ == nullptr || current_->array.end_bytes() * ticks_per_memtable <=
                                   ticks_ * current_->array.capacity_bytes())
      return false;
    ++ticks_;
    return true;
  }
  /// The ticks that memtables did not reach before they were sealed.
  std::uint64_t take_unspent_ticks() { return unspent_ticks_.exchange(0); }
  /// Returns once the updates up to `timestamp` are as durable as promised, and visible.
  void await(Timestamp timestamp) {
    if (group_commit_) await_sync(timestamp);
  }

  /// Whether `write` is held up by a lack of room, and not just by another's turn.
  [[nodiscard]] bool needs_renewal(const Write& write);
  /// Seals the memtable and starts one that `write` will fit, unless it fits already. No other
  /// write is added until `write` has been tried again. Returns whether it did that.
  bool renew(const Write& write, Shortage shortage);
  /// Seals the memtable, if there is one, and starts none.
  void seal();
  /// Makes the next log if the memtable is half full.
  void prepare();
  [[nodiscard]] bool wants_preparing();
  /// Makes all that has been added survive power loss.
  void sync();

  /// Of all memtables that are yet to be flushed.
  struct Holding {
    std::size_t held_bytes = 0;  ///< Their logs and blobs.
    std::size_t live_bytes = 0;  ///< An estimate of what a flush would write.
  };
  [[nodiscard]] Holding holding();
  [[nodiscard]] std::size_t reserve_bytes() const { return logs_.reserve_bytes(); }
  /// Relaxed, as are the writes to these: they are only counters.
  [[nodiscard]] std::size_t user_bytes() const {
    return user_bytes_.load(std::memory_order_relaxed);
  }
  [[nodiscard]] std::size_t logged_bytes() const {
    return logged_bytes_.load(std::memory_order_relaxed);
  }

 private:
  [[noreturn]] void fail_to_write() const;
  [[nodiscard]] bool has_room(const Write& write) const;
  /// Locked. Logs what has been appended since `begin_bytes`.
  void commit(const Write& write, std::size_t begin_bytes) noexcept;
  void hold_blobs(const Write& write, std::size_t begin_bytes) noexcept;
  /// Locked. `fresh` may be null.
  void switch_to(const MemtablePtr& fresh);
  void await_sync(Timestamp timestamp);
  void sync_logs() MCKV_REQUIRES(sync_mutex_);

  Graph& graph_;
  Mutex& mutex_;
  bool fenced_;
  bool group_commit_;  // A write is visible only once a sync, perhaps another's, has covered it.
  Status refusal_;

  // Under the root's lock.
  alignas(line_bytes) Memtable* current_ = nullptr;
  const Write* favoured_ = nullptr;
  Timestamp appended_ = 0;
  std::uint64_t ticks_ = 0;
  std::atomic<std::uint64_t> unspent_ticks_ = 0;
  std::atomic<std::size_t> user_bytes_ = 0;
  std::atomic<std::size_t> logged_bytes_ = 0;

  alignas(line_bytes) Mutex sync_mutex_;  // Each of these two is taken before the root's lock.
  Mutex supply_mutex_;
  LogSupply logs_;
};

template <class Updates>
bool Writer::add(const Write& write, const Updates& for_each_update) {
  if (!has_room(write)) return false;
  auto& blobs = current_->blobs;
  if (blobs.size() + write.blobs.size() > blobs.capacity())
    blobs.reserve(2 * blobs.size() + write.blobs.size());

  // Nothing below can fail.
  AppendArray& array = current_->array;
  const std::size_t begin_bytes = array.end_bytes();
  const Timestamp last = appended_ + write.demand.records;
  std::uint64_t flags = RecordHeader::begins_write;
  for_each_update([&](const Update& update) {
    if (++appended_ == last) flags |= RecordHeader::ends_write;
    array.append(update, appended_, std::exchange(flags, 0));
    schedule_point("append");
  });
  commit(write, begin_bytes);
  return true;
}

}  // namespace mckv::detail
