// The multicopy structure of one store, and the one way in which it changes.
//
//     root ──► sealed ──► top ──► ...
//
// `root` holds the memtable that takes writes and `sealed` those that wait to be flushed. They
// are in DRAM and always there; the logs make them durable. All other nodes are in the catalog.
#pragma once

#include <atomic>
#include <functional>
#include <list>
#include <vector>

#include "base/epochs.h"
#include "graph/gaps.h"
#include "graph/history.h"
#include "graph/node.h"
#include "graph/snapshots.h"
#include "graph/stored_graph.h"
#include "graph/wall_clock.h"
#include "space/catalog.h"

namespace mckv::detail {

using Era = std::uint64_t;

/// A structural change, which a crash keeps whole or not at all.
struct Step {
  struct Change {
    NodePtr node;
    NodeState state;
  };

  /// Adds a change, to be published after those before it.
  Step& then(NodePtr node, NodeState state) {
    changes.push_back({std::move(node), std::move(state)});
    return *this;
  }

  /// Published in this order. Whatever takes copies over comes before what gives them up.
  std::vector<Change> changes{};
  /// A node that no edge leads to any more.
  NodePtr removed{};
  /// Logs that come and go.
  Catalog::Edits logs{};
  /// If not 0, the newest timestamp that the runs now cover.
  Timestamp flushed = 0;
  std::uint64_t flushed_log_id = 0;
  bool makes_link = false;
};

/// Safe from any thread.
class Graph : Immovable {
 public:
  /// Loads what the catalog holds, and changes nothing. A follower's is empty until it shows a
  /// view.
  explicit Graph(Space& space);
  /// Freezes the space, because what is dropped now is still in the catalog.
  ~Graph() { space_.freeze(); }

  [[nodiscard]] Space& space() const { return space_; }
  [[nodiscard]] const NodePtr& root() const { return root_; }
  [[nodiscard]] const NodePtr& sealed() const { return sealed_; }
  /// That of the logs that have been flushed. A log is in it before its memtable has gone.
  [[nodiscard]] History history() {
    const Lock lock(mutex_);
    return history_;
  }
  /// For a follower, before it shows a view of that commit.
  void follow(History history) {
    const Lock lock(mutex_);
    history_ = std::move(history);
  }
  /// The first stored node; null if there is none.
  [[nodiscard]] NodePtr top();
  /// A node's present state, for as long as it is wanted.
  [[nodiscard]] StatePtr pin(const Node& node);
  /// Calls `visit(node, state)` for each stored node, as `for_each_node` does, within an epoch.
  template <class Visit>
  void for_each_stored(const Visit& visit) {
    const Epochs::Guard guard(epochs_);
    for_each_node(sealed_, [&](const NodePtr& node, const NodeState& state, std::size_t) {
      if (node != sealed_) visit(node, state);
    });
  }
  /// Those that are yet to be flushed, newest first. Call the first within an epoch.
  template <class Visit>
  void for_each_memtable(const Visit& visit) const {
    const std::vector<MemtablePtr>& current = root_->state().memtables;
    std::ranges::for_each(current, visit);
    for (const MemtablePtr& memtable : sealed_->state().memtables) {
      // It may have been sealed meanwhile.
      if (current.empty() || memtable != current.front()) visit(memtable);
    }
  }
  [[nodiscard]] std::vector<MemtablePtr> memtables();
  Epochs& epochs() { return epochs_; }
  Snapshots& snapshots() { return snapshots_; }
  WallClock& wall_clock() { return wall_clock_; }
  Gaps& gaps() { return gaps_; }
  [[nodiscard]] std::size_t next_journal_bytes() const { return next_journal_bytes_; }
  MemoryCache& memory_cache() { return memory_cache_; }

  /// The timestamp of the newest visible write.
  [[nodiscard]] Timestamp now() const { return clock_.now(); }
  Clock& clock() { return clock_; }
  /// What cursors have spent since the last flush, in probes, that guides would have saved them.
  std::atomic<std::size_t>& unguided_cost() { return unguided_cost_; }
  /// Newer copies are in the two nodes in DRAM, and no others are.
  [[nodiscard]] Timestamp flushed() const { return flushed_; }
  /// The steps that have changed a node, those that changed a stored one, and the flushes.
  [[nodiscard]] std::uint64_t steps() const { return steps_; }
  [[nodiscard]] std::uint64_t commits() const { return commits_; }
  [[nodiscard]] std::uint64_t flushes() const { return flushes_; }

  /// Counts the drops of keyspaces, so that one which was there in this era need not be looked for
  /// again. It is odd during a drop, and never 0.
  [[nodiscard]] Era era() const { return era_; }
  /// Keep one while making a drop visible, so that whoever sees any effect of it sees a new era.
  class [[nodiscard]] Dropping : Immovable {
   public:
    explicit Dropping(Graph& graph) : graph_(graph) { ++graph.era_; }
    ~Dropping() { ++graph_.era_; }

   private:
    Graph& graph_;
  };

  /// Whether a copy that `instant` can see has expired for it.
  bool has_expired(const Record& copy, const Instant& instant) noexcept {
    return wall_clock_.has_expired(copy.timestamp(), copy.expires(), instant.moment(),
                                   instant.timestamp());
  }
  /// Starts the wall clock if any copy in the runs of `top`, or below it, expires.
  void note_expiries(const NodePtr& top);

  // For a follower, from one thread at a time.

  /// Makes `view` the graph, and the writes up to `now` visible.
  void show(std::shared_ptr<const View> view, Timestamp flushed, Timestamp now);
  /// Lets go of its pin. No read may begin until another is shown.
  void drop_view();

  // For a writer.

  /// `Catalog::pinned_commits`.
  std::vector<Commit> pinned_commits() {
    const Lock lock(mutex_);
    return catalog_.pinned_commits();
  }
  /// The logs that the catalog named at open, for replay. It gives them once.
  std::vector<RedoLog> take_logs() { return std::move(logs_); }
  /// Call once, after replay and before any step that the catalog records.
  void prepare_for_writing();

  /// `Catalog::restart`.
  void restart_catalog() {
    const Lock lock(mutex_);
    catalog_.restart();
  }

  /// The stored nodes that steps have changed or removed since the last call.
  std::list<NodePtr> take_changed() noexcept {
    const Lock lock(changed_mutex_);
    return std::exchange(changed_, {});
  }

  /// A node that nothing leads to yet.
  NodePtr new_node(NodeState state);
  /// A copy of a locked node's state, to be changed and applied. It has no link that is not needed.
  NodeState draft(const Node& node);
  /// Commits the step and then publishes it, or fails and changes nothing. Its nodes must be
  /// locked, unless nothing leads to them yet. The step is used up.
  void apply(Step& step);
  void apply(Step&& step) { apply(step); }

  /// For tests: see `Tuning`. Set it before the graph is shared.
  std::function<void()> after_step;

 private:
  Catalog::Edits edits_for(Step& step, const History& history) MCKV_REQUIRES(mutex_);
  /// For an assertion after each step. A large graph is checked after only some.
  [[nodiscard]] bool is_well_formed() const MCKV_REQUIRES(mutex_);

  Space& space_;
  MemoryCache memory_cache_;
  Mutex mutex_{Rank::graph};  // Orders the steps.
  Catalog catalog_ MCKV_GUARDED_BY(mutex_);
  std::atomic<std::size_t> next_journal_bytes_ = catalog_.next_journal_bytes();
  History history_ MCKV_GUARDED_BY(mutex_);
  std::vector<RedoLog> logs_;
  Mutex changed_mutex_;
  std::list<NodePtr> changed_ MCKV_GUARDED_BY(changed_mutex_);
  std::atomic<std::uint64_t> last_id_ = 0;
  std::atomic<std::uint64_t> steps_ = 0;
  std::atomic<std::uint64_t> commits_ = 0;
  std::atomic<std::uint64_t> flushes_ = 0;
  alignas(line_bytes) NodePtr sealed_;
  NodePtr root_;
  std::atomic<std::size_t> unguided_cost_ = 0;
  std::atomic<Timestamp> flushed_ = 0;
  std::atomic<Era> era_ = 2;
  Clock clock_;
  WallClock wall_clock_{space_, clock_};
  alignas(line_bytes) Snapshots snapshots_{*root_, clock_};
  std::shared_ptr<const View> view_;
  Gaps gaps_;
  Epochs epochs_;
};

}  // namespace mckv::detail
