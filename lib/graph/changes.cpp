#include "graph/changes.h"

#include <algorithm>

#include "graph/tier_cursor.h"

namespace mckv::detail {
namespace {

bool overlap(const Range& a, const Range& b) { return !a.intersect(b).empty(); }

bool changed_in(const AppendArray& array, const RangeSet& keys, Timestamp since, Timestamp until) {
  for (std::size_t i = array.published(); i-- != 0 && array[i].timestamp() > since;) {
    const auto record = array[i];
    const Range* range = keys.from(record.key());
    if (range != nullptr && record.timestamp() <= until &&
        (is_range(record.kind())
             ? overlap(range_of(record.kind(), record.key(), record.value()), *range)
             : range->contains(record.key()))) {
      return true;
    }
  }
  return false;
}

bool changed_in(const Tier& tier, const Range& keys, Timestamp since) {
  const auto& fragments = tier.ranges().fragments();
  for (const auto* fragment = tier.ranges().from(Start::at(*keys.begin));
       fragment != nullptr && fragment <= &fragments.back() && overlap(fragment->keys, keys);
       ++fragment) {
    if (fragment->timestamps.front() > since) return true;
  }
  for (auto cursor = TierCursor::at(tier, *keys.begin);
       cursor.record() && keys.contains(cursor.key()); cursor.step()) {
    if (cursor.record().timestamp() > since) return true;
  }
  return false;
}

/// Parents first, as a search goes, so that a copy which is moving down is not missed.
bool changed_below(const Node& node, const RangeSet& keys, const Range& within, Timestamp since,
                   Timestamp until) {
  schedule_point("hop");
  const NodeState& state = node.state();
  for (const MemtablePtr& memtable : state.memtables) {
    const AppendArray& array = memtable->array;
    if (changed_in(array, keys, since, until)) return true;
    if (array.published() != 0 && array[0].timestamp() <= since + 1) return false;
  }
  const auto changed_at = [&](const Buffer& buffer) {
    const Range part = buffer.keys.intersect(within);
    bool is_wanted = false;
    for (const Range* range = keys.from(*part.begin); range != nullptr && overlap(*range, part);
         range = range->end ? keys.from(*range->end) : nullptr) {
      is_wanted = true;
      const Range wanted = range->intersect(part);
      if (std::any_of(buffer.tiers.begin(), buffer.tiers.end(),
                      [&](const TierPtr& tier) { return changed_in(*tier, wanted, since); }))
        return true;
    }
    return is_wanted && buffer.next && changed_below(*buffer.next, keys, part, since, until);
  };
  return std::any_of(state.buffers.begin(), state.buffers.end(), changed_at) ||
         (state.link.next && changed_at(state.link));
}

}  // namespace

bool written_since(Graph& graph, const RangeSet& keys, Timestamp since, Timestamp until) {
  return since < until && changed_below(*graph.root(), keys, all_keys(), since, until);
}

}  // namespace mckv::detail
