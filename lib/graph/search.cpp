#include "graph/search.h"

#include <mckv/multicopy.h>

#include "graph/lookahead.h"

namespace mckv::detail {
namespace {

/// The template's helpers, for one search.
class SearchHelpers {
 public:
  /// A node's state, and the one buffer of it that the search can need.
  struct View {
    const NodeState& state;
    const Buffer& buffer;
  };

  SearchHelpers(std::string_view key, const AsOf& as_of, std::string& scratch)
      : start_(Start::at(key)), as_of_(as_of), scratch_(scratch) {}

  [[nodiscard]] View visit(const Node& node) const {
    schedule_point("hop");
    const NodeState& state = load(node);
    schedule_point("look");
    return {state, state.buffer_for(start_)};
  }

  [[nodiscard]] Copy in_contents(View view, const HashedKey& key) const {
    for (const MemtablePtr& memtable : view.state.memtables) {
      if (const Copy copy = memtable->array.find(key, as_of_.in_dram)) return copy;
    }
    for (const TierPtr& tier : view.buffer.tiers) {
      if (const Copy copy = tier->find(key, as_of_.in_runs, scratch_)) return copy;
    }
    return {};
  }

  static Node* find_next(View view, const HashedKey& /*key*/) { return view.buffer.next.get(); }

 private:
  static const NodeState& load(const Node& node) {
    MCKV_TRACE(const trace::Indivisible indivisible);
    MCKV_TRACE(trace::visited(node));
    return node.state();
  }

  Start start_;
  AsOf as_of_;
  std::string& scratch_;
};

}  // namespace

Copy search_prefetched(const HashedKey& key, const AsOf& as_of, std::string& scratch) {
  SearchHelpers helpers(key.bytes, as_of, scratch);
  MCKV_TRACE(trace::searches(key.bytes, as_of));
  Copy copy = multicopy::search(helpers, as_of.root, key);
  MCKV_TRACE(trace::found(copy));
  return copy;
}

Copy search(const HashedKey& key, const AsOf& as_of, std::string& scratch) {
  look_ahead(as_of.root, key);
  return search_prefetched(key, as_of, scratch);
}

}  // namespace mckv::detail
