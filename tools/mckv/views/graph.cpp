#include "views/graph.h"

#include <fmt/core.h>

#include <algorithm>
#include <deque>
#include <utility>

#include "base/units.h"
#include "views/names.h"

namespace mckv::cli {
namespace {

constexpr std::size_t edge_key_bytes = 28;
constexpr std::size_t shown_runs = 4;

// `stat` counts the root and the sealed roots below it as one node, so they are drawn as one.
KeyspaceGraph with_one_root(KeyspaceGraph graph) {
  auto& [nodes, edgesets] = graph;
  for (std::size_t index = 1; index < nodes.size(); ++index) {
    if (!nodes[index].in_dram) continue;
    nodes.front().size_bytes += nodes[index].size_bytes;
    nodes.front().edges = std::move(nodes[index].edges);
    edgesets.front() = std::move(edgesets[index]);
    nodes.erase(nodes.begin() + static_cast<std::ptrdiff_t>(index));
    edgesets.erase(edgesets.begin() + static_cast<std::ptrdiff_t>(index));
    break;
  }
  return graph;
}

std::string headline(const NodeInfo& node) {
  const std::string size = human_bytes(node.size_bytes);
  if (node.in_dram) return fmt::format("root: {} in DRAM", size);
  if (node.runs.empty()) return fmt::format("node {}: no runs", node.id);
  return fmt::format("node {}: {} in {}", node.id, size, counted(node.runs.size(), "run"));
}

// Empty if it would only repeat the node's size.
std::string run_sizes(const NodeInfo& node) {
  if (node.runs.size() < 2) return {};
  std::string text;
  for (std::size_t run = 0; run < std::min(node.runs.size(), shown_runs); ++run) {
    text += (run == 0 ? "" : " + ") + human_bytes(node.runs[run].size_bytes);
  }
  return node.runs.size() > shown_runs ? text + " + …" : text;
}

std::string hidden_edges(const Graph& graph, const NodeInfo& node) {
  std::uint64_t hidden = 0;
  for (const EdgeInfo& edge : node.edges) hidden += graph.shows(edge.to) ? 0U : 1U;
  return hidden == 0 ? "" : counted(hidden, "edge") + " not shown";
}

std::string node_line(const Graph& graph, const NodeInfo& node) {
  std::string line = headline(node);
  if (const std::string sizes = run_sizes(node); !sizes.empty()) line += " (" + sizes + ')';
  if (const std::string hidden = hidden_edges(graph, node); !hidden.empty()) line += ", " + hidden;
  return line + '\n';
}

void draw_edges(const Graph& graph, const NodeInfo& node, const std::string& indent,
                std::string& text) {
  std::vector<const EdgeInfo*> edges;
  for (const EdgeInfo& edge : node.edges) {
    if (graph.shows(edge.to)) edges.push_back(&edge);
  }
  for (const EdgeInfo* edge : edges) {
    const bool last = edge == edges.back();
    text += fmt::format("{}{}{} {} → ", indent, last ? "└" : "├", edge->link ? "╌ link" : "─",
                        describe(graph.edgeset(node, *edge), edge_key_bytes, ", "));
    if (const NodeInfo* child = graph.child(*edge)) {
      text += node_line(graph, *child);
      draw_edges(graph, *child, indent + (last ? "   " : "│  "), text);
    } else {
      text += fmt::format("node {}\n", edge->to);
    }
  }
}

// A quoted string in which Graphviz finds no escape and no HTML entity of the user's.
std::string dot_string(std::string_view text) {
  std::string quoted = "\"";
  for (const char byte : text) {
    if (byte == '\n') {
      quoted += "\\n";
    } else if (byte == '&') {
      quoted += "&amp;";
    } else {
      if (byte == '"' || byte == '\\') quoted += '\\';
      quoted += byte;
    }
  }
  return quoted + '"';
}

// For each node, a line for each range that leads to it. Links count only where nothing else does.
std::map<std::uint64_t, std::string> ranges_into_nodes(const Graph& graph) {
  std::map<std::uint64_t, std::string> ranges;
  for (const NodeInfo& node : graph.nodes()) {
    if (!graph.shows(node.id)) continue;
    for (const EdgeInfo& edge : node.edges) {
      if (edge.link && graph.child(edge) == nullptr) continue;
      ranges[edge.to] += describe(graph.edgeset(node, edge), edge_key_bytes, "\n") + '\n';
    }
  }
  return ranges;
}

std::string dot_node(const Graph& graph, const NodeInfo& node, const std::string& ranges) {
  std::string label = ranges + headline(node);
  for (const std::string& line : {run_sizes(node), hidden_edges(graph, node)}) {
    if (!line.empty()) label += '\n' + line;
  }
  return fmt::format("  n{} [label={}{}];\n", node.id, dot_string(label),
                     node.in_dram ? R"(, fillcolor="#fdebc8", color="#b7791f")" : "");
}

std::string dot_edge(const NodeInfo& from, const EdgeInfo& edge) {
  // A link runs straight down, through where a plain label would be put.
  return fmt::format(
      "  n{} -> n{} [{}];\n", from.id, edge.to,
      edge.link
          ? R"(xlabel="link", style=dashed, color="#c53030", fontcolor="#c53030", constraint=false)"
          : "tailport=e, headport=w");
}

}  // namespace

// Breadth first, and by a link only to a node that no other edge has reached.
Graph::Graph(KeyspaceGraph graph, std::uint64_t max_depth)
    : graph_(with_one_root(std::move(graph))) {
  if (nodes().empty()) return;
  std::map<std::uint64_t, const NodeInfo*> by_id;
  for (const NodeInfo& node : nodes()) by_id[node.id] = &node;
  struct Step {
    Owner owner;
    std::uint64_t depth;
  };
  std::deque<Step> downward = {{{nullptr, &nodes().front()}, 1}};
  std::deque<Step> sideways;
  while (!downward.empty() || !sideways.empty()) {
    auto& queue = downward.empty() ? sideways : downward;
    const auto [owner, depth] = queue.front();
    queue.pop_front();
    if (depth > max_depth || !owners_.emplace(owner.node->id, owner).second) continue;
    for (const EdgeInfo& edge : owner.node->edges) {
      const auto successor = by_id.find(edge.to);
      if (successor == by_id.end()) continue;
      (edge.link ? sideways : downward)
          .push_back({{&edge, successor->second}, edge.link ? depth : depth + 1});
    }
  }
}

const NodeInfo* Graph::child(const EdgeInfo& edge) const {
  const auto owner = owners_.find(edge.to);
  return owner != owners_.end() && owner->second.edge == &edge ? owner->second.node : nullptr;
}

const KeyspaceRanges& Graph::edgeset(const NodeInfo& node, const EdgeInfo& edge) const {
  return graph_.edgesets.at(static_cast<std::size_t>(&node - nodes().data()))
      .at(static_cast<std::size_t>(&edge - node.edges.data()));
}

std::string to_text(const Graph& graph) {
  if (graph.nodes().empty()) return {};
  std::string text = node_line(graph, graph.nodes().front());
  draw_edges(graph, graph.nodes().front(), "", text);
  return text;
}

std::string to_dot(const Graph& graph) {
  std::string text = R"(digraph mckv {
  graph [rankdir=LR, ordering=out, nodesep=0.3, ranksep=1.2, pad=0.2];
  node [shape=box, style="rounded,filled", fillcolor="#e3eefa", color="#2b6cb0", fontname="sans-serif", fontsize=11];
  edge [color="#718096", arrowsize=0.7, fontname="monospace", fontsize=9];
)";
  auto ranges = ranges_into_nodes(graph);
  for (const NodeInfo& node : graph.nodes()) {
    if (!graph.shows(node.id)) continue;
    text += dot_node(graph, node, ranges[node.id]);
    for (const EdgeInfo& edge : node.edges) {
      if (graph.shows(edge.to)) text += dot_edge(node, edge);
    }
  }
  return text + "}\n";
}

}  // namespace mckv::cli
