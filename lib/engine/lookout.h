#pragma once

#include <deque>
#include <memory>

#include "compaction/garbage.h"
#include "compaction/plan.h"
#include "engine/writer.h"

namespace mckv::detail {

/// Everything up to `horizon` should leave DRAM, and on the paths of `keys` go to the bottom and be
/// merged there.
struct Wish {
  Reason reason;
  Timestamp horizon;
  std::deque<Range> keys{};  ///< Those that are left, in order of where they begin.
  std::uint64_t made_at_flush = 0;

  /// Call once the bottom with the keys `done` has been merged for it.
  void pass(const Range& done);
};
using WishPtr = std::shared_ptr<Wish>;

/// An observation, and what its indexes stand for.
struct Sight {
  struct Spot {
    NodePtr node;
    NodePtr parent;  ///< Set for a node's first buffer.
    std::size_t index;
  };

  /// The index of that buffer, which is added if it is not there. Call within an epoch.
  std::size_t add(Node& node, const NodeState& state, std::size_t index, const Graph& graph,
                  const Limits& limits);

  Observation seen;
  std::vector<Spot> spots;
  std::vector<WishPtr> wishes;
};

/// Observes a store for the planner. It looks again only at the nodes that have changed or that
/// need work, so its cost does not grow with the graph. It also keeps the little that the graph and
/// the space cannot say: what the last survey found, which paths are wished for, and how long the
/// store has been idle. Not thread-safe.
class Lookout {
 public:
  Lookout(Graph& graph, Writer& writer, const Limits& limits)
      : graph_(graph), writer_(writer), limits_(limits) {}

  /// Call after replay.
  void start();
  /// Fills in all but what callers wait for, and what jobs are doing. Call within an epoch.
  void observe(Sight& sight);
  /// For the timer.
  void beat() noexcept;

  /// It is dropped once it has been fulfilled.
  void add(WishPtr wish);
  void drop(const WishPtr& wish) noexcept { std::erase(wishes_, wish); }
  [[nodiscard]] bool is_fulfilled(const Wish& wish) const {
    return wish.keys.empty() && flushed_ >= wish.horizon;
  }

  /// What can kill a copy, or show that one is dead.
  struct Circumstances {
    Timestamp now = 0;
    Timestamp flushed = 0;
    std::pair<Timestamp, std::size_t> snapshots;
    WallTime floor = 0;  ///< If the system's clock is behind it.
    std::size_t used_bytes = 0;
  };
  /// Safe from any thread.
  [[nodiscard]] Circumstances circumstances() const;
  void note_survey(Garbage garbage, const Circumstances& at);
  void note_more_samples(const Garbage& more);
  /// A flush may have killed about that much.
  void note_flush(std::size_t size_bytes) noexcept {
    unsurveyed_bytes_ += size_bytes;
    unswept_bytes_ += size_bytes;
    flushed_ = graph_.flushed();
  }
  /// The paths of `keys` have been compacted, or cannot be.
  void note_compacted(const Range& keys);
  void note_job(const Work& work) noexcept;

 private:
  /// Puts a node among those that press or those that can wait, or neither.
  void sort_out(const NodePtr& node);
  void observe_node(Sight& sight, Node& node);
  void observe_path(Sight& sight, const WishPtr& wish) const;
  [[nodiscard]] Observation::Garbage observe_garbage() const;
  void wish_for_worst_paths(bool afresh);
  [[nodiscard]] std::size_t count(Reason reason) const;

  Graph& graph_;
  Writer& writer_;
  const Limits& limits_;
  std::list<NodePtr> changed_;
  std::map<std::uint64_t, NodePtr> pressing_;
  std::map<std::uint64_t, NodePtr> at_leisure_;
  std::uint64_t last_at_leisure_ = 0;  // They are observed in turn.
  std::vector<WishPtr> wishes_;

  Garbage garbage_;
  Circumstances surveyed_at_;
  std::size_t unsurveyed_bytes_ = 0;
  std::uint64_t survey_beats_ = 0;
  std::size_t unswept_bytes_ = 0;
  bool has_stranded_ = false;

  Timestamp flushed_ = 0;  // By jobs that have ended.
  Timestamp opened_at_ = 0;
  Timestamp last_beat_at_ = 0;
  std::uint64_t idle_beats_ = 0;
  bool has_worked_ = false;  // Since it was last tidied when idle.
  bool is_untidy_ = false;
  std::size_t regions_ = 0;
  bool has_shrunk_ = false;
  unsigned regrowths_ = 0;
};

}  // namespace mckv::detail
