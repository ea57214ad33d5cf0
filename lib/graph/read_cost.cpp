#include "graph/read_cost.h"

#include <algorithm>

#include "graph/search.h"

namespace mckv::detail {
namespace {

/// One probe pays for merging this many bytes, and no merge costs less than `least_merge_cost` of
/// them. That is about an eighth of the time that it takes, since nobody waits for a merge.
constexpr std::size_t merged_bytes_per_probe = 256;
constexpr std::size_t least_merge_cost = 8 * kib;
/// About an eighth of what it takes to guide the top again after a flush.
constexpr std::size_t guiding_cost = 16 * kib;
constexpr unsigned gets_per_sample = 256;
/// A get starts all of its probes together, so this many cost it as much as one alone.
constexpr std::size_t overlapping_probes = 8;

}  // namespace

bool add_read_cost(Node& node, std::size_t cost, std::size_t path_bytes) {
  if (cost == 0 ||
      (node.read_cost += cost) < std::max(least_merge_cost, path_bytes / merged_bytes_per_probe)) {
    return false;
  }
  node.read_cost = 0;
  return true;
}

bool add_unguided_cost(Graph& graph, std::size_t cost) {
  if (wants_guides(graph)) return false;
  const std::size_t before = graph.unguided_cost().fetch_add(cost);
  return before < guiding_cost && before + cost >= guiding_cost;
}

bool wants_guides(Graph& graph) { return graph.unguided_cost() >= guiding_cost; }

std::optional<CostlyPath> count_get(Graph& graph, std::string_view key) {
  static thread_local unsigned gets = 0;
  if (scheduled || ++gets % gets_per_sample != 0) return std::nullopt;
  std::size_t tiers = 0;
  std::size_t path_bytes = 0;
  Node& last =
      walk_path(*graph.root(), Start::at(key), [&](const NodeState&, const Buffer& buffer) {
        tiers += buffer.tiers.size();
        path_bytes += buffer.weight_bytes;
        return true;
      });
  if (tiers <= 2 ||
      !add_read_cost(last, (tiers - 1) * gets_per_sample / overlapping_probes, path_bytes))
    return std::nullopt;
  return CostlyPath{std::string(key)};
}

}  // namespace mckv::detail
