// The root's side of an upsert.
//
// Under the root's lock a write is only *placed*: it takes the next timestamps, and its records go
// into the array in DRAM, where readers ignore them. It is then copied to the log and made durable
// with no lock held, so writers wait for the medium side by side. The clock passes a write only
// when it and all before it are durable. A writer does not wait long for an earlier one that is
// slow, or has been preempted: those records are in the array, so it makes them durable itself.
//
// On an ordinary file the copy is made under the lock, since it does not wait for the disk. One
// thread then syncs for all that want it, while they sleep.
#pragma once

#include <atomic>
#include <vector>

#include "compaction/observation.h"
#include "engine/durable_writes.h"
#include "engine/key_watch.h"
#include "engine/log_supply.h"
#include "engine/write.h"

namespace mckv::detail {

/// Safe from any thread. Where a member says *locked*, the root node's mutex must be held.
class Writer {
 public:
  Writer(Graph& graph, const Limits& limits, bool sync_writes);

  /// Takes over from replay: `sealed` is newest first, and `last_log` the last number in use.
  void resume(std::vector<MemtablePtr> sealed, std::uint64_t last_log);

  /// Locked.
  void require_writable() const {
    if (!refusal_.ok() || graph_.space().frozen()) [[unlikely]]
      fail_to_write();
  }
  /// From now on writes fail with `reason`.
  void refuse(Status reason) noexcept;

  // Placing.

  /// These start the cache misses that placing a key will have, and those of any write, so that
  /// they overlap and the lock is held for none of them.
  void look_ahead(std::uint64_t key_hash) const noexcept { hint_.fetch_slot(key_hash); }
  void look_ahead() const noexcept {
    hint_.fetch_counters();
    prefetch_to_write(&appended_);
    prefetch_to_write(&mutex_);
  }

  /// Locked. Places the updates that `for_each_update(visit)` yields, in the memtable of `renewal`
  /// if it has one; or returns false for want of room. If it sets `placed`, call `finish` next.
  template <class Updates>
  bool add(const Write& write, const Updates& for_each_update, const Renewal& renewal,
           std::optional<Placed>& placed);
  /// Locked. The timestamp of the last update that was placed.
  [[nodiscard]] Timestamp appended() const { return appended_; }
  /// A little writing, after which a writer looks at whether compaction needs its help.
  struct Tick {
    std::size_t size_bytes = 0;
    bool is_new_quarter = false;  ///< Of the memtable's second half.
    bool is_short = false;        ///< Of room.
  };
  /// Locked. Its size is 0 unless one has passed since the last.
  Tick take_tick() { return logged_bytes() - ticked_bytes_ < tick_bytes_ ? Tick() : end_tick(); }
  /// While one lives, `watch` notices each write after `since()`.
  class [[nodiscard]] Watching : Immovable {
   public:
    Watching(Writer& writer, KeyWatch& watch);
    ~Watching();

    [[nodiscard]] Timestamp since() const { return since_; }

   private:
    Writer& writer_;
    KeyWatch& watch_;
    Timestamp since_;
  };

  // Making durable and visible.

  void finish(const Placed& placed) noexcept;
  /// Returns once the updates up to `timestamp` are as durable as promised, and visible.
  void await(Timestamp timestamp) {
    if (graph_.now() < timestamp) await_clock(timestamp);
  }
  /// Others may finish a write while its own thread is still copying it. This returns once no
  /// thread is copying to the log of `memtable`, which must take no more writes.
  void await_copiers(const Memtable& memtable) noexcept {
    copied_.await([&] { return !memtable.array.is_being_copied(); });
  }
  /// The same for every memtable, once writes are refused.
  void await_all_copiers();
  /// Returns whether `done` came true within `limit`. It is asked after each write becomes visible,
  /// and after `wake_watchers`.
  bool watch(const auto& done, Duration limit) noexcept { return progress_.await(done, limit); }
  void wake_watchers() noexcept { progress_.notify(); }
  /// Makes all that has been acknowledged survive power loss.
  void sync();

  // Memtables.

  [[nodiscard]] const LogSupply& logs() const { return logs_; }
  [[nodiscard]] bool needs_renewal(const Write& write);
  /// A memtable that `write` will fit; or none if it fits the present one.
  Renewal renew(const Write& write, Shortage shortage);
  /// Seals the memtable, if there is one, and starts none.
  void seal();
  /// Makes the next log, unless the memtable has been sealed meanwhile.
  void prepare();

  /// Call within an epoch.
  [[nodiscard]] Observation::Root observe() const;
  /// The pages of the logs that hold nothing. Call once writes are refused.
  [[nodiscard]] std::vector<Extent> unwritten_pages();
  /// Relaxed, as are the writes to these: they are only counters.
  [[nodiscard]] std::size_t user_bytes() const {
    return user_bytes_.load(std::memory_order_relaxed);
  }
  [[nodiscard]] std::size_t logged_bytes() const {
    return logged_bytes_.load(std::memory_order_relaxed);
  }

 private:
  [[noreturn]] void fail_to_write() const;
  /// These are all locked.
  [[nodiscard]] bool has_room(const Write& write, bool own_line) const;
  Tick end_tick() noexcept;
  void switch_to(const MemtablePtr& fresh);
  void start_memtable(const Write& write, const MemtablePtr& fresh);
  /// For `write`, which is the last in the array.
  void complete_placing(const Write& write, std::optional<Placed>& placed) noexcept;

  static void make_durable(const Memtable& memtable, std::size_t begin_bytes,
                           std::size_t end_bytes) noexcept;
  /// All up to `last`, which ends at `end_bytes` of `memtable`, must be durable.
  void make_visible(const Memtable& memtable, std::size_t end_bytes, Timestamp before,
                    Timestamp last) noexcept;
  /// Returns once the writes before `placed` are durable.
  void finish_earlier(const Placed& placed) noexcept;
  /// Locked. Finishes every write that has been placed, on a fenced medium.
  void finish_all() noexcept;
  void await_clock(Timestamp timestamp);
  /// Returns once a sync, by this thread or another, has covered `timestamp`.
  void share_sync(Timestamp timestamp);
  void sync_logs();

  Graph& graph_;
  const Limits& limits_;
  Mutex& mutex_;
  bool fenced_;
  bool group_commit_;  // A write is visible only once a sync has covered it.
  Status refusal_;
  AppendArray::Hint hint_;

  // Under the root's lock.
  alignas(line_bytes) Memtable* current_ = nullptr;
  Timestamp appended_ = 0;
  std::size_t tick_bytes_ = SIZE_MAX;
  std::size_t ticked_bytes_ = 0;
  std::atomic<std::size_t> user_bytes_ = 0;
  std::atomic<std::size_t> logged_bytes_ = 0;
  alignas(line_bytes) std::vector<KeyWatch*> watches_;
  std::atomic<unsigned> quarters_ = 0;  // Of the memtable, at the last tick.

  alignas(line_bytes) Signal progress_;  // The clock has moved, or a sync has ended.
  Signal copied_;
  DurableWrites durable_;
  std::atomic<Duration>
      helping_time_{};  // How long it took, lately, to finish the writes of others.
  std::atomic<bool> syncing_ = false;
  std::atomic<Timestamp> synced_ = 0;

  alignas(line_bytes) Mutex supply_mutex_{Rank::log_supply};
  LogSupply logs_;
};

template <class Updates>
bool Writer::add(const Write& write, const Updates& for_each_update, const Renewal& renewal,
                 std::optional<Placed>& placed) {
  // The log is written in whole lines, so a write must not share one with a copy still under way.
  const bool overlaps = !renewal.fresh && current_ != nullptr && current_->array.is_being_copied();
  if (!renewal.fresh && !has_room(write, overlaps)) return false;
  if (fenced_ && !write.own_memtable) placed = Placed{.overlaps = overlaps};
  if (renewal.fresh) [[unlikely]]
    start_memtable(write, renewal.fresh);
  if (!write.own_memtable) {
    append_write(*current_, write, for_each_update, appended_,
                 overlaps ? RecordHeader::overlaps : 0);
  }
  complete_placing(write, placed);
  return true;
}

}  // namespace mckv::detail
