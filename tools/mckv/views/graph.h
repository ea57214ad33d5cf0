// What `tree` prints.
#pragma once

#include <mckv/stats.h>

#include <cstdint>
#include <map>
#include <string>
#include <vector>

namespace mckv::cli {

/// The nodes that are within some depth of the root, each with one edge to draw it under.
class Graph {
 public:
  /// The root has depth 1.
  Graph(KeyspaceGraph graph, std::uint64_t max_depth);
  Graph(const Graph&) = delete;
  Graph& operator=(const Graph&) = delete;

  /// All of them, shown or not, the root first.
  [[nodiscard]] const std::vector<NodeInfo>& nodes() const { return graph_.nodes; }
  [[nodiscard]] bool shows(std::uint64_t id) const { return owners_.contains(id); }
  /// The successor, if this is the edge to draw it under; otherwise null.
  [[nodiscard]] const NodeInfo* child(const EdgeInfo& edge) const;
  /// `edge` must be one of `node`'s.
  [[nodiscard]] const KeyspaceRanges& edgeset(const NodeInfo& node, const EdgeInfo& edge) const;

 private:
  struct Owner {
    const EdgeInfo* edge;  // Null for the root.
    const NodeInfo* node;
  };

  KeyspaceGraph graph_;
  std::map<std::uint64_t, Owner> owners_;
};

/// Lines for a terminal.
std::string to_text(const Graph& graph);
/// A program for Graphviz.
std::string to_dot(const Graph& graph);

}  // namespace mckv::cli
