#include <algorithm>

#include "graph/search.h"
#include "run/slice_reader.h"

namespace mckv::detail {
namespace {

bool overlap(const Range& a, const Range& b) { return !a.intersect(b).empty(); }

bool changed_in(const AppendArray& array, const RangeSet& keys, Timestamp since, Timestamp until) {
  for (std::size_t i = array.published(); i-- != 0 && array[i].timestamp() > since;) {
    if (array[i].timestamp() <= until && keys.is_changed_by(array[i].entry())) return true;
  }
  return false;
}

bool changed_in(const Slice& slice, const Range& keys, Timestamp since) {
  SliceReader reader(slice);
  reader.seek(*keys.begin);
  return reader.find_newer(keys, since) != nullptr;
}

bool changed_in(const Tier& tier, const Range& keys, Timestamp since) {
  const auto& fragments = tier.ranges().fragments();
  for (const auto* fragment = tier.ranges().from(Start::at(*keys.begin));
       fragment != nullptr && fragment <= &fragments.back() && overlap(fragment->keys, keys);
       ++fragment) {
    if (fragment->timestamps.front() > since) return true;
  }
  const std::vector<Slice>& slices = tier.slices();
  for (auto slice =
           std::partition_point(slices.begin(), slices.end(),
                                [&](const Slice& s) { return s.keys().end <= keys.begin; });
       slice != slices.end() && overlap(slice->keys(), keys); ++slice) {
    if (slice->run().facts().newest > since && changed_in(*slice, keys, since)) return true;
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
