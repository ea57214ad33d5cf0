// The graph as the catalog holds it: a head, an entry for each stored node, and one for each log.
#pragma once

#include <cstdint>
#include <map>
#include <string>
#include <vector>

#include "graph/history.h"
#include "graph/node.h"
#include "root/redo_log.h"
#include "space/catalog.h"

namespace mckv::detail {

inline constexpr std::uint64_t head_key = 0;
/// A stored node's key is its id, and the two nodes in DRAM have no entries.
constexpr std::uint64_t log_key(std::uint64_t number) { return std::uint64_t{1} << 63 | number; }

/// `flushed` is the newest timestamp that has left the logs. `top` may be null.
std::string encode_head(Timestamp flushed, const NodePtr& top, const History& history = {});
std::string encode_node(const NodeState& state);
/// For a salvage, of an entry that need not be current. `space` must be new, and is used up.
std::vector<RangeTombstone> range_tombstones_of_node(std::string_view entry, Space& space);

/// What one load of a graph leaves for the next, which decodes only the entries that differ.
struct NodeCache {
  struct Known {
    std::string entry;
    std::vector<std::uint64_t> children{};
    std::uint64_t linked = 0;
    NodePtr node{};
  };
  std::map<std::uint64_t, Known> nodes;
  KnownRuns known;
};

struct StoredGraph {
  /// Adopts the pages of all that the catalog names. Gives `corruption` unless, links aside, the
  /// nodes form a tree in which each has just the keys of the edge that leads to it.
  static StoredGraph load(Catalog& catalog, Space& space, NodeCache& cache);
  static StoredGraph load(Catalog& catalog, Space& space) {
    NodeCache none;
    return load(catalog, space, none);
  }

  Timestamp flushed = 0;
  NodePtr top;
  History history;
  std::uint64_t last_id = sealed_id;
  std::vector<RedoLog> logs;  ///< In order of number.
};

}  // namespace mckv::detail
