#include "engine/compactor.h"

#include <algorithm>

#include "compaction/garbage.h"
#include "compaction/merge.h"
#include "compaction/push.h"
#include "compaction/reshape.h"
#include "compaction/rewrite.h"

namespace mckv::detail {
namespace {

/// Deadlines. A flush is due before the next memtable is full.
constexpr std::uint64_t memtable_ticks = Writer::ticks_per_memtable;
constexpr std::uint64_t prepare_ticks = memtable_ticks / 2;
constexpr std::uint64_t flush_ticks = 3 * memtable_ticks / 2;
constexpr std::uint64_t path_ticks = memtable_ticks / 2;
constexpr std::uint64_t collection_ticks = memtable_ticks / 2;
constexpr std::uint64_t merge_ticks = 6 * memtable_ticks;
constexpr std::uint64_t leisure_ticks = UINT32_MAX;
/// A writer flushes rather than seal one more than this.
constexpr std::size_t max_sealed = 2;

/// The share of the runs that may be dead, while the store is written and once it is idle.
constexpr double busy_garbage = 0.1;
constexpr double idle_garbage = 0.06;
/// While it is written a root's worth may always be, up to this share.
constexpr double small_store_garbage = 0.3;
/// Garbage is looked for after each writing of this part of the store.
constexpr std::size_t collections_per_rewrite = 16;

}  // namespace

Compactor::Compactor(Graph& graph, Writer& writer, const Policy& policy, Workers workers,
                     unsigned max_workers)
    : graph_(graph),
      writer_(writer),
      context_{graph, policy},
      leisure_{graph, policy.at_leisure()},
      scheduler_(workers, max_workers) {}

void Compactor::start() {
  last_write_ = graph_.now();
  retry_ = true;
  retry_failed();
}

void Compactor::stop() noexcept {
  context_.stopping = leisure_.stopping = true;
  scheduler_.stop();
}

template <class Ask>
void Compactor::try_now_or_later(const Ask& ask) noexcept {
  if (!guarded(ask).ok()) retry_ = true;
}

template <class Job>
void Compactor::request(std::string_view kind, std::string_view name, std::uint64_t ticks_allowed,
                        const Job& job) noexcept {
  try_now_or_later([&] {
    scheduler_.request(concat(kind, name), ticks_allowed,
                       [this, job] { note_failure(guarded(job)); });
  });
}

void Compactor::request_flush() noexcept {
  try_now_or_later([this] {
    if (sealed_count() == 0) return;
    request("flush", {}, flush_ticks * (1 + sealed_excess()), [this] { flush_sealed(0); });
  });
}

template <class Operation>
bool Compactor::restructure(const Operation& operation) try {
  const Changed changed = operation();
  for (const NodePtr& node : changed) {
    if (node == graph_.sealed()) continue;
    request_node(node);
    request_leisure(node);
  }
  return !changed.empty();
} catch (...) {
  retry_ = true;  // It may have got part of the way.
  throw;
}

Range Compactor::compact_path_of(std::string_view key) {
  Range keys;
  restructure([&] {
    CompactedPath path = compact_path(context_, key);
    keys = std::move(path.keys);
    return std::move(path.changed);
  });
  return keys;
}

void Compactor::request_merge(const CostlyPath& path) noexcept {
  request_path(path.key, path.in_dram, merge_ticks);
}

void Compactor::request_node(const NodePtr& node) noexcept {
  try_now_or_later([&] {
    if (!context_.policy.has_work(*graph_.pin(*node))) return;
    request("node", bytes_of(node->id()), merge_ticks,
            [this, node] { compact_node(context_, node); });
  });
}

void Compactor::request_leisure(const NodePtr& node) noexcept {
  try_now_or_later([&] {
    if (!context_.policy.has_leisure_work(*graph_.pin(*node))) return;
    request("leisure", bytes_of(node->id()), leisure_ticks,
            [this, node] { compact_node(leisure_, node); });
  });
}

void Compactor::request_path(std::string_view key, bool flush_first,
                             std::uint64_t ticks_allowed) noexcept {
  try_now_or_later([&] {
    request(flush_first ? "clear" : "path", flush_first ? "" : key, ticks_allowed,
            [this, flush_first, own_key = std::string(key)] {
              if (flush_first) flush();
              compact_path_of(own_key);
            });
  });
}

void Compactor::request_collection(bool idle) noexcept {
  request("collect", {}, collection_ticks, [this, idle] { collect_garbage(idle); });
}

void Compactor::retry_failed() noexcept {
  if (!retry_.exchange(false)) return;
  request_flush();
  try_now_or_later([this] {
    const Epochs::Guard guard(graph_.epochs());
    for_each_node(graph_.sealed(), [&](const NodePtr& node, const NodeState&, std::size_t depth) {
      if (depth > 1) request_node(node);
    });
  });
}

void Compactor::look_after() noexcept {
  const Timestamp now = graph_.now();
  const bool idle = std::exchange(last_write_, now) == now;
  graph_.epochs().reclaim();
  graph_.space().free_unpinned();
  if (const Space& space = graph_.space();
      shrink_timing_.is_due(idle, space.used_bytes(), space.storage().region_count())) {
    // It gives way to the next write, whose thread may come to run it or to wait for it.
    request("shrink", {}, collection_ticks,
            [this, now] { shrink([&] { return graph_.now() == now; }); });
  }
  retry_failed();
  scheduler_.run_neglected();
  // Copies die when they are superseded, when a snapshot ends and when they expire.
  const std::tuple state{now,
                         graph_.steps(),
                         graph_.snapshots().oldest(),
                         graph_.snapshots().size(),
                         graph_.space().used_bytes(),
                         idle,
                         expiry_reached(),
                         graph_.wall_clock().top()};
  if (std::exchange(collected_at_, state) != state) request_collection(idle);
}

WallTime Compactor::expiry_reached() noexcept {
  WallTime reached = 0;
  if (!graph_.wall_clock().started()) return reached;
  const WallTime time = WallClock::now();
  const auto note = [&](WallTime first, WallTime last) {
    if (first <= time) reached = std::max(reached, std::min(time, last));
  };
  try_now_or_later([&] {
    const Epochs::Guard guard(graph_.epochs());
    for_each_node(graph_.root(), [&](const NodePtr&, const NodeState& state, std::size_t) {
      note(state.first_expiry, state.last_expiry);
      for (const MemtablePtr& memtable : state.memtables)
        note(memtable->array.first_expiry(), memtable->array.last_expiry());
    });
  });
  return reached;
}

std::size_t Compactor::sealed_count() { return graph_.pin(*graph_.sealed())->memtables.size(); }

std::size_t Compactor::sealed_excess() {
  std::size_t roots = 1;
  for (const StatePtr state = graph_.pin(*graph_.sealed());
       const MemtablePtr& memtable : state->memtables) {
    roots = std::max(roots, memtable->array.capacity_bytes() / context_.policy.root_bytes());
  }
  return roots - 1;
}

void Compactor::note_failure(const Status& failure) noexcept {
  if (failure.ok() || failure.code() == Code::closed) return;
  const bool is_final = failure.code() == Code::corruption || graph_.space().frozen();
  if (!is_final) retry_ = true;
  // Writers meet a lack of space for themselves, if it lasts.
  if (!is_final && failure.code() == Code::no_space) return;
  {
    const Lock lock(failure_mutex_);
    if (failure_is_final_) return;
    failure_ = failure;
    failure_is_final_ = is_final;
  }
  if (is_final) writer_.refuse(failure);
}

Status Compactor::take_failure() noexcept {
  const Lock lock(failure_mutex_);
  return failure_is_final_ ? failure_ : std::exchange(failure_, {});
}

void Compactor::count_stall(Clock::time_point since) noexcept {
  ++stalls_;
  stall_microseconds_ += static_cast<std::uint64_t>(
      std::chrono::duration_cast<std::chrono::microseconds>(Clock::now() - since).count());
}

void Compactor::pace(bool sealed) noexcept {
  if (sealed) request_flush();
  scheduler_.advance(1 + writer_.take_unspent_ticks());
  if (writer_.wants_preparing())
    request("prepare", {}, prepare_ticks, [this] { writer_.prepare(); });
  const auto start = Clock::now();
  if (scheduler_.help()) count_stall(start);
}

Renewal Compactor::make_room(const Write& write) {
  Renewal renewal;
  if (writer_.needs_renewal(write)) {
    find_space(write.demand, [&](Shortage shortage) { renewal = writer_.renew(write, shortage); });
  }
  return renewal;
}

void Compactor::find_space(const Demand& demand, const std::function<void(Shortage)>& attempt) {
  const auto try_with = [&](Shortage shortage) {
    // While a large write is being flushed, small ones may fill as much again before they wait.
    const bool is_large = demand.size_bytes > context_.policy.root_bytes();
    if (const std::size_t sealed = sealed_count();
        sealed >= max_sealed + (is_large ? 0 : sealed_excess())) {
      const auto start = Clock::now();
      flush_sealed(is_large ? max_sealed - 1 : sealed - 1);
      count_stall(start);
    }
    attempt(shortage);
  };
  if (fits([&] { try_with(Shortage::none); })) return;
  reclaim();
  if (!demand.erases_only) return try_with(Shortage::tight);
  if (fits([&] { try_with(Shortage::tight); })) return;
  // What the erases so far have killed may be too little for sampling to have found.
  fits([this] { compact({}); });
  try_with(Shortage::dire);
}

void Compactor::reclaim() {
  const auto start = Clock::now();
  const Lock lock(reclaim_mutex_);
  const std::pair state{graph_.now(), graph_.snapshots().size()};
  if (std::exchange(reclaimed_at_, state) != state) {
    const auto drop_garbage = [this] {
      const auto keys = GarbageSampler(graph_).worst_paths(0);
      for (const std::string& key : keys) fits([&] { compact_path_of(key); });
    };
    if (!fits([this] { flush(); })) {
      drop_garbage();
      fits([this] { flush(); });
    }
    drop_garbage();
    count_stall(start);
  }
  await_jobs_space();
}

void Compactor::await_jobs_space() {
  // Each emptied node that is removed may empty its parent. Writers may add jobs without end.
  for (unsigned level = 0; level < max_graph_depth && scheduler_.finish_requested();) ++level;
  graph_.epochs().synchronize(reader_patience);
}

void Compactor::flush() {
  writer_.seal();
  flush_sealed(0);
}

void Compactor::flush_sealed(std::size_t keep) {
  for (std::size_t left = sealed_count(); left > keep; --left) {
    context_.require_running();
    {
      const Lock lock(flush_mutex_);
      StatePtr sealed = graph_.pin(*graph_.sealed());
      if (sealed->memtables.size() <= keep) return;
      const MemtablePtr oldest = std::exchange(sealed, nullptr)->memtables.back();
      // A search takes whatever it finds in a run, so only visible writes may go there.
      writer_.await(oldest->array.last_timestamp());
      const TierPtr tier = sort_memtable(graph_, context_.policy, *oldest);
      // The push frees the log. If a writer that was preempted holds that up, the others soon wait
      // here too, which lets it run.
      writer_.await_copiers(*oldest);
      restructure([&] { return push_memtable(context_, tier); });

      uncollected_bytes_ += oldest->array.end_bytes() + oldest->blob_bytes;
      if (uncollected_bytes_ >= graph_.space().used_bytes() / collections_per_rewrite ||
          !oldest->array.ranges().all().empty()) {
        uncollected_bytes_ = 0;
        request_collection(false);
      }
    }
    context_.collect_retired();
  }
}

void Compactor::compact_node(Context& context, const NodePtr& node) {
  // Moving and splitting copy nothing, so they go first and leave less to merge.
  for (;;) {
    context.require_running();
    if (context.policy.full_buffer(*graph_.pin(*node))) {
      restructure([&] { return push_if_full(context, node); });
    } else if (!restructure([&] { return reshape(context, node); })) {
      break;
    }
  }
  merge_crowded(context, node);
  if (graph_.pin(*node)->vacant()) restructure([&] { return reshape(context, node); });
  graph_.epochs().reclaim();
}

void Compactor::collect_garbage(bool idle) {
  const auto root_bytes = static_cast<double>(context_.policy.root_bytes());
  GarbageSampler::Tally tally = GarbageSampler(graph_).tally();
  // Otherwise each flush into a small store would have much of it rewritten.
  const double allowed =
      idle ? idle_garbage
           : std::clamp(root_bytes / (tally.total + 1), busy_garbage, small_store_garbage);
  const Writer::Holding holding = writer_.holding();
  // A flush will come anyway in a store that is being written, so only a great gain brings it on.
  const bool erased_by_root =
      tally.doomed > allowed * tally.total && (idle || tally.doomed > 4 * root_bytes);
  const bool logs_dominate =
      idle && static_cast<double>(holding.held_bytes) >
                  2 * (tally.live() + static_cast<double>(holding.live_bytes + mib));
  const bool root_has_expired = idle && holding.held_bytes > mib && holding.first_expiry != never &&
                                holding.first_expiry <= WallClock::now();
  if (erased_by_root || logs_dominate || root_has_expired) {
    flush();
    tally = GarbageSampler(graph_).tally();
  }
  if (tally.dead > allowed * tally.total) {
    // They fall due one by one until the next look, so that no one write waits for them all.
    const std::uint64_t span_ticks = graph_.space().used_bytes() / collections_per_rewrite *
                                     memtable_ticks / context_.policy.root_bytes();
    const auto keys = GarbageSampler(graph_).worst_paths(0.8 * allowed);
    for (std::size_t i = 0; i < keys.size(); ++i) {
      request_path(keys[i], false, path_ticks + i * span_ticks / keys.size());
    }
  }
  graph_.epochs().reclaim();
  if (idle) graph_.memory_cache().exchange({});
  // Backed pages are several times faster to write, so a busy store keeps those of its next log.
  const bool needs_log = !idle && !writer_.logs().has_spare();
  graph_.space().trim(reserve_bytes(graph_, context_.policy) +
                      (needs_log ? context_.policy.root_bytes() : 0));
}

void Compactor::compact_paths(const Progress& progress, const Range& keys) {
  const auto count_bottoms = [this](std::string_view below) {
    const Epochs::Guard guard(graph_.epochs());
    std::pair<std::uint64_t, std::uint64_t> done_and_total;
    for_each_node(graph_.sealed(), [&](const NodePtr&, const NodeState& state, std::size_t) {
      for (const Buffer& buffer : state.buffers) {
        if (buffer.next) continue;
        done_and_total.first += *buffer.keys.begin < below ? 1U : 0U;
        ++done_and_total.second;
      }
    });
    return done_and_total;
  };
  std::uint64_t done = 0;
  std::uint64_t total = 0;
  for (std::optional<std::string> key = keys.begin.value_or(""); key && keys.contains(*key);
       ++done) {
    // Counting walks the graph, so it is done only a few dozen times.
    if (progress && done % (total / 32 + 1) == 0) std::tie(done, total) = count_bottoms(*key);
    if (progress) progress(std::min(done, total), total);
    const auto attempt = [&] { key = compact_path_of(*key).end; };
    if (fits(attempt)) continue;
    await_jobs_space();
    attempt();
  }
  if (progress) progress(total, total);
}

void Compactor::compact(const Progress& progress, const Range& keys) {
  if (!fits([this] { flush(); })) {
    compact_paths({}, keys);
    flush();
  }
  compact_paths(progress, keys);
  // Twice, since jobs that run beside the first round may still hold the pages that it copied from.
  for (int round = 0; round < 2; ++round) {
    await_jobs_space();
    shrink([] { return true; });
    if (graph_.space().storage().region_count() == 1) break;
  }
  graph_.space().trim(reserve_bytes(graph_, context_.policy));
}

}  // namespace mckv::detail
