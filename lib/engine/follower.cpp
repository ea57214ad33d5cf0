#include "engine/follower.h"

namespace mckv::detail {

Follower::Follower(FollowedStorage& storage, Graph& graph)
    : storage_(storage),
      graph_(graph),
      board_(storage.sharing()->board()),
      catalog_(graph.space(), {}),
      tail_(graph) {
  distrust();
}

void Follower::update() {
  const Lock lock(mutex_);
  if (storage_.may_be_left_behind()) storage_.notice_copy_up();
  // The bell is read second, so that the pinned commit has the log of each write up to the clock.
  const Timestamp clock = board_.clock;
  if (pin_ && board_.bell == bell_) {
    if (!has_writer_ && clock == clock_) return;
    if (has_writer_ && clock >= clock_) {
      if (clock != clock_) show(clock, clock);
      if (!has_later_write() || (storage_.sharing()->has_writer() && board_.bell == bell_)) return;
    }
  }
  while (!look_again()) {
  }
}

bool Follower::look_again() {
  distrust();
  FollowedStorage::Sight sight = storage_.look();
  if (sight.has_writer && sight.clock < graph_.now()) {
    storage_.fail_damaged("the clock that the writer shows to followers",
                          reinterpret_cast<const char*>(&board_));
  }
  has_writer_ = sight.has_writer;
  pin_ = std::move(sight.pin);
  needs_view_ = true;
  load(sight.commit);

  Timestamp last = has_writer_ ? sight.clock : tail_.last();
  if (!has_writer_ && replayed_at_bell_ != sight.bell) {
    // A writer that starts meanwhile may leave the logs looking like anything. It rings first.
    try {
      last = tail_.find_end();
    } catch (const Error&) {
      if (board_.bell == sight.bell) throw;
    }
    if (board_.bell != sight.bell) return false;
    // A power loss must not take back what is about to be shown.
    if (last > graph_.now() && tail_.ends_past_watermark()) storage_.sync_files();
  }
  show(last, sight.clock);
  if (!has_writer_) replayed_at_bell_ = sight.bell;
  bell_ = sight.bell;
  graph_.epochs().reclaim();
  return true;
}

void Follower::load(const Commit& commit) {
  if (loaded_ == commit.number()) return tail_.reopen();
  loaded_.reset();
  committed_bytes_.reset();
  catalog_.move_to(commit);
  StoredGraph stored = StoredGraph::load(catalog_, graph_.space(), nodes_);
  top_ = std::move(stored.top);
  flushed_ = stored.flushed;
  graph_.follow(std::move(stored.history));
  tail_.set_logs(std::move(stored.logs), flushed_);
  loaded_ = commit.number();
  graph_.note_expiries(top_);
  // Merges have dropped what had expired by then.
  graph_.wall_clock().follow();
}

void Follower::show(Timestamp last, Timestamp clock) {
  tail_.read_up_to(last);
  needs_view_ |= tail_.take_new_memtables();
  std::shared_ptr<const View> view;
  if (needs_view_) {
    NodeState state;
    state.memtables = tail_.memtables();
    state.buffers.front().next = top_;
    view = std::make_shared<View>(std::make_shared<Node>(sealed_id, std::move(state)), pin_);
  }
  {
    std::optional<Graph::Dropping> dropping;
    if (tail_.may_drop_keyspace_after(graph_.now())) dropping.emplace(graph_);
    if (view) {
      graph_.show(std::move(view), flushed_, tail_.last());
    } else {
      graph_.clock().advance(tail_.last(), graph_.now());
    }
  }
  needs_view_ = false;
  const auto places = has_writer_ ? tail_.next_stamps() : LogTail::Places{};
  for (std::size_t i = 0; i < places.size(); ++i) {
    // Release pairs with the load in has_later_write(), as does the store to the clock.
    next_stamps_[i].store(places[i], std::memory_order_release);
  }
  clock_.store(clock, std::memory_order_release);
}

void Follower::look_after() noexcept {
  // What fails is tried again at the next call.
  if (!used_.exchange(false)) std::ignore = guarded([this] { let_go(); });
  graph_.epochs().reclaim();
}

void Follower::let_go() {
  // A read that holds the lock may be long, and the timer has other stores to see to.
  if (!mutex_.try_lock()) return;
  const Lock lock(mutex_, std::adopt_lock);
  if (pin_) {
    distrust();
    graph_.drop_view();
    pin_.reset();
  }
  storage_.notice_copy_up();
  // A pool that has been removed keeps its space for as long as it is open here.
  if (const std::uint64_t bell = board_.bell; bell != idle_bell_) {
    storage_.update_pools();
    idle_bell_ = bell;
  }
}

Follower::Usage Follower::usage() {
  const Lock lock(mutex_);
  while (!pin_ || !loaded_) look_again();
  if (!committed_bytes_) {
    Space counted(storage_, Space::Claims::exclusive);
    Catalog catalog(counted, catalog_.latest());
    const StoredGraph stored = StoredGraph::load(catalog, counted);
    committed_bytes_ = counted.used_bytes();
  }
  Usage usage{*committed_bytes_, has_writer_ ? board_.pinned_bytes.load() : 0};
  for (const MemtablePtr& memtable : tail_.memtables()) usage.used_bytes += memtable->blob_bytes;
  usage.used_bytes += usage.pinned_bytes;
  return usage;
}

}  // namespace mckv::detail
