#include "graph/search.h"

#include <mckv/multicopy.h>

#include "graph/lookahead.h"

namespace mckv::detail {
namespace {

/// One search in this many reports its heat, so that readers seldom write a shared line.
constexpr unsigned searches_per_report = 256;

/// The template's helpers, for one search.
class SearchHelpers {
 public:
  /// A node's state, and the one buffer of it that the search can need.
  struct View {
    const NodeState& state;
    const Buffer& buffer;
  };

  SearchHelpers(std::string_view key, AsOf as_of) : start_(Start::at(key)), as_of_(as_of) {}

  [[nodiscard]] View visit(const Node& node) const {
    schedule_point("hop");
    const NodeState& state = node.state();
    schedule_point("look");
    return {state, state.buffer_for(start_)};
  }

  [[nodiscard]] Copy in_contents(View view, const HashedKey& key) const {
    for (const MemtablePtr& memtable : view.state.memtables) {
      if (const Copy copy = memtable->array.find(key, as_of_.in_dram)) return copy;
    }
    for (const TierPtr& tier : view.buffer.tiers) {
      if (const Copy copy = tier->find(key, as_of_.in_runs)) return copy;
    }
    return {};
  }

  static Node* find_next(View view, const HashedKey& /*key*/) { return view.buffer.next.get(); }

 private:
  Start start_;
  AsOf as_of_;
};

[[gnu::noinline]] void report_heat(Graph& graph, std::string_view key) {
  std::size_t tiers = 0;
  std::size_t path_bytes = 0;
  Node& last = walk_path(graph, Start::at(key), [&](const NodeState&, const Buffer& buffer) {
    tiers += buffer.tiers.size();
    path_bytes += buffer.weight_bytes();
    return true;
  });
  if (tiers > 2) graph.add_heat(last, key, (tiers - 1) * searches_per_report, path_bytes);
}

}  // namespace

Copy search_prefetched(Graph& graph, const HashedKey& key, AsOf as_of) {
  static thread_local unsigned searches = 0;
  if (!scheduled && ++searches % searches_per_report == 0) report_heat(graph, key.bytes);
  SearchHelpers helpers(key.bytes, as_of);
  return multicopy::search(helpers, *graph.root(), key);
}

Copy search(Graph& graph, const HashedKey& key, AsOf as_of) {
  look_ahead(graph, {&key, 1});
  return search_prefetched(graph, key, as_of);
}

}  // namespace mckv::detail
