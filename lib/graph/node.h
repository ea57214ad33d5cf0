// The nodes of the multicopy structure.
//
// A node's contents and edges are one immutable *state*, which is replaced by one atomic store. A
// search loads each state once, within an epoch, and that stands for the paper's lock, look,
// unlock.
#pragma once

#include <atomic>
#include <cstdint>
#include <memory>
#include <vector>

#include "base/sync.h"
#include "graph/guide.h"
#include "graph/trace.h"
#include "record/key_index.h"
#include "root/memtable.h"

namespace mckv::detail {

/// Far more than any shape reaches. It bounds the recursion on a damaged catalog.
inline constexpr unsigned max_graph_depth = 64;

/// The ids of the two nodes in DRAM. Those of stored nodes follow.
inline constexpr std::uint64_t root_id = 0;
inline constexpr std::uint64_t sealed_id = 1;

class Node;
using NodePtr = std::shared_ptr<Node>;

/// What a node has for one range of keys: the copies, and the edge that they will go down.
struct Buffer {
  std::vector<TierPtr> tiers{};  ///< Newest first.
  NodePtr next{};                ///< If null, nothing lies below: the buffer is a *bottom*.
  Range keys = all_keys();       ///< The edgeset, if there is an edge.
  /// `Graph::flushes` when it last received tiers while it needed no work. Not stored.
  std::uint64_t calm_at = 0;

  /// Each is to some consecutive tiers that no other serves, and goes when any of those changes.
  struct Guided {
    GuidePtr guide;
    std::size_t first = 0;  ///< Of those tiers. `NodeState::summarize` sets it, and sorts by it.

    [[nodiscard]] std::size_t end() const { return first + guide->tiers().size(); }
  };
  std::vector<Guided> guides{};

  // These are set by `NodeState::summarize`.

  std::size_t weight_bytes = 0;
  std::size_t mean_record_bytes = 0;  ///< In a run of the oldest tier.
  bool has_overlaps = false;          ///< Whether any key lies among those of two of its tiers.
  Timestamp oldest = end_of_time;     ///< No copy in it is older.

  /// The record, or the start of the range tombstone, that byte `position` of the weight is part
  /// of.
  struct Sample {
    std::string key;
    Timestamp timestamp;
    Kind kind;
    WallTime expires = never;
    std::size_t tier = 0;
    /// If it was asked for, and the run is not packed: some bytes of its value, large or not.
    std::optional<std::string> loose_value{};
  };
  [[nodiscard]] Sample sample(std::size_t position, std::size_t value_bytes = 0) const;
  /// How many of the newest tiers have no packed run.
  [[nodiscard]] std::size_t loose_tiers() const;
  /// The same edge, with just the keys in `range`.
  [[nodiscard]] Buffer clip(const Range& range) const;
  /// Puts the parts of `newer` that are in `keys` in front of the tiers. If that is all of it, its
  /// guides come too.
  void receive(const Buffer& newer);
  /// It takes the place of any that serve some of its tiers.
  void add_guide(GuidePtr guide);
};

struct NodeState : std::enable_shared_from_this<NodeState> {
  /// Only in the two nodes in DRAM, which have no tiers. Newest first.
  std::vector<MemtablePtr> memtables;
  /// In key order, with no gap between them; never none.
  std::vector<Buffer> buffers = std::vector<Buffer>(1);
  /// Where each buffer but the first begins, and then the link.
  KeyIndex bounds;
  /// If it has a `next`: the keys that a split took, for searches that were already on their way.
  Buffer link;
  /// In a tree the height above the leaves, and in a list the distance from the top.
  unsigned level = 0;
  /// How many runs it has slices of.
  std::size_t runs = 0;
  /// Whether any copy in those expires.
  bool expires = false;

  [[nodiscard]] Range keys() const { return {buffers.front().keys.begin, buffers.back().keys.end}; }
  [[nodiscard]] std::size_t index_of(Start start) const {
    if (bounds.size() == 0) return 0;
    return start.key ? bounds.rank(*start.key, start.forward) : bounds.size();
  }
  [[nodiscard]] const Buffer& buffer_for(Start start) const {
    const std::size_t index = index_of(start);
    return index < buffers.size() ? buffers[index] : link;
  }
  /// No contents, and no edge but perhaps a link.
  [[nodiscard]] bool vacant() const;
  /// Sets `bounds`, `runs`, `expires` and what the buffers sum up, from the rest.
  void summarize();
};

using StatePtr = std::shared_ptr<const NodeState>;

class Node : public std::enable_shared_from_this<Node> {
 public:
  Node(std::uint64_t id, NodeState state);

  [[nodiscard]] const std::uint64_t& id() const { return id_; }
  /// Valid within an epoch, or while `mutex` is held.
  [[nodiscard]] const NodeState& state() const { return *state_.load(); }
  /// Makes `state` the node's, and returns the old one. `mutex` must be held.
  StatePtr publish(StatePtr state) noexcept;

 private:
  std::atomic<const NodeState*> state_;
  StatePtr owner_;
  std::uint64_t id_;

 public:
  /// The paper's lock on the node, held while a state is worked out and published. Parents are
  /// locked before children. Never held while records are copied.
  alignas(line_bytes) Mutex mutex{Rank::node};
  /// Held by whoever may take tiers out or change the buffers' keys; others only add newer tiers.
  /// A merge holds just this, even while it is paused. So it is only ever tried, never waited for.
  Mutex merge_mutex{Rank::tried};
  /// The link may go once this epoch has passed. Under `mutex`.
  std::uint64_t link_epoch = 0;
  /// Work that reads have spent on this state and that a merge would have saved them.
  std::atomic<std::size_t> read_cost = 0;
};

/// Calls `visit(node, state, depth)` for `node` and all below it, parents first and then in key
/// order. Links are not followed. Call it within an epoch.
template <class Visit>
void for_each_node(const NodePtr& node, const Visit& visit, std::size_t depth = 1) {
  const NodeState& state = node->state();
  visit(node, state, depth);
  for (const Buffer& buffer : state.buffers) {
    if (buffer.next) for_each_node(buffer.next, visit, depth + 1);
  }
}

}  // namespace mckv::detail
