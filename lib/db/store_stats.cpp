// What a store says about itself.
#include <algorithm>

#include "db/open_store.h"

namespace mckv::detail {
namespace {

/// While only the root changes, sampling is taken at most this often.
constexpr std::chrono::milliseconds tally_lifetime{10};

/// Its edgesets are of stored keys.
NodeInfo describe_node(const Node& node, const NodeState& state) {
  NodeInfo info{.id = node.id(), .in_dram = node.id() <= sealed_id, .runs = {}, .edges = {}};
  for (const MemtablePtr& memtable : state.memtables) {
    info.size_bytes += memtable->array.published_bytes() + memtable->blob_bytes;
  }
  for (const Buffer& buffer : state.buffers) {
    if (buffer.next) info.edges.push_back({buffer.next->id(), buffer.keys, false});
    for (const TierPtr& tier : buffer.tiers) {
      for (const Slice& slice : tier->slices()) {
        const std::uint64_t id = slice.run().facts().id;
        auto run = std::find_if(info.runs.begin(), info.runs.end(),
                                [id](const RunInfo& r) { return r.id == id; });
        if (run == info.runs.end()) run = info.runs.insert(run, {id, 0});
        run->size_bytes += slice.record_bytes() + slice.blob_bytes();
        info.size_bytes += slice.record_bytes() + slice.blob_bytes();
      }
    }
  }
  if (state.link.next) info.edges.push_back({state.link.next->id(), state.link.keys, true});
  return info;
}

}  // namespace

std::pair<double, double> OpenStore::recent_tally() {
  const Lock lock(tally_mutex_);
  const CachedTally fresh{{},
                          graph().now(),
                          graph().steps(),
                          graph().snapshots().size(),
                          std::chrono::steady_clock::now()};
  if (fresh.steps != cached_.steps || fresh.snapshots != cached_.snapshots ||
      (fresh.now != cached_.now && fresh.taken - cached_.taken > tally_lifetime)) {
    const Garbage garbage(graph(), Limits::store_samples);
    (cached_ = fresh).tally = {garbage.bytes(Garbage::live), garbage.bytes(Garbage::pinned)};
  }
  return cached_.tally;
}

Stats OpenStore::stats() {
  const Reading reading(*this);
  engine_.catch_up();
  const Space& space = graph().space();
  const auto [used_bytes, followed_bytes] =
      engine_.follower() != nullptr ? engine_.follower()->usage()
                                    : Follower::Usage{space.used_bytes(), space.pinned_bytes()};
  const auto [live_bytes, pinned_bytes] = recent_tally();
  Stats stats{
      .medium = space.persistence().fenced() ? Medium::pmem : Medium::file,
      .guarantee = space.persistence().guarantee(engine_.options().sync_writes),
      .shape = engine_.storage().shape(),
      .live_bytes = static_cast<std::uint64_t>(live_bytes) + engine_.writer().observe().live_bytes,
      .used_bytes = used_bytes,
      .file_bytes = engine_.storage().file_bytes(),
      // The writer keeps no old copies for a follower's snapshots, only pages.
      .pinned_bytes =
          followed_bytes +
          (engine_.follower() != nullptr ? 0 : static_cast<std::uint64_t>(pinned_bytes)),
      .snapshots = graph().snapshots().size(),
      .user_bytes = engine_.writer().user_bytes(),
      .written_bytes = space.written_bytes() + engine_.writer().logged_bytes(),
      .compactions = graph().commits(),
      .stalls = engine_.compactor().stalls(),
      .stall_microseconds = engine_.compactor().stall_microseconds(),
  };
  if (stats.user_bytes != 0) {
    stats.write_amplification =
        static_cast<double>(stats.written_bytes) / static_cast<double>(stats.user_bytes);
  }
  // The root and the node of its sealed memtables count as one.
  for_each_node(graph().sealed(), [&](const NodePtr&, const NodeState& state, std::size_t depth) {
    ++stats.nodes;
    stats.depth = std::max<std::uint64_t>(stats.depth, depth);
    stats.runs += state.runs;
  });
  return stats;
}

KeyspaceGraph OpenStore::describe_graph(const KeyspaceNames& names) {
  const Reading reading(*this);
  engine_.catch_up();
  std::vector<NodeInfo> nodes;
  std::vector<std::uint64_t> ids;
  for_each_node(graph().root(), [&](const NodePtr& node, const NodeState& state, std::size_t) {
    nodes.push_back(describe_node(*node, state));
    ids.push_back(node->id());
  });
  // A link that no search needs any more may lead to a node that has been removed.
  std::sort(ids.begin(), ids.end());
  std::vector<std::vector<KeyspaceRanges>> edgesets;
  for (NodeInfo& node : nodes) {
    std::erase_if(node.edges, [&](const EdgeInfo& edge) {
      return !std::binary_search(ids.begin(), ids.end(), edge.to);
    });
    edgesets.emplace_back();
    for (EdgeInfo& edge : node.edges) {
      edgesets.back().push_back(ranges_by_keyspace(edge.edgeset, names));
      edge.edgeset = default_keys(edge.edgeset);
    }
  }
  return {std::move(nodes), std::move(edgesets)};
}

}  // namespace mckv::detail
