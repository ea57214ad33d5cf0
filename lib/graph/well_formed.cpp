#include "graph/well_formed.h"

#include <algorithm>

namespace mckv::detail {

std::string fault_of(std::uint64_t id, const NodeState& state, const Range& inset) {
  const std::optional<std::string>* reached = &inset.begin;
  for (const Buffer& buffer : state.buffers) {
    if (buffer.keys.begin != *std::exchange(reached, &buffer.keys.end))
      return concat("the edgesets of node ", id, " overlap, or do not divide its inset");
    const auto is_inside = [&](const Range& keys) {
      return buffer.keys.begin <= keys.begin &&
             (!buffer.keys.end || (keys.end && keys.end <= buffer.keys.end));
    };
    for (const TierPtr& tier : buffer.tiers) {
      if (!std::ranges::all_of(tier->slices(), is_inside, &Slice::keys) ||
          !std::ranges::all_of(tier->ranges().fragments(), is_inside,
                               &RangeTombstones::Fragment::keys))
        return concat("node ", id, " has contents outside its inset");
    }
  }
  return *reached == inset.end ? ""
                               : concat("the edgesets of node ", id, " do not divide its inset");
}

bool is_well_formed(const Node& node, const Range& inset, Timestamp flushed) {
  const NodeState& state = node.state();
  const auto is_sound_below = [&](const Buffer& buffer) {
    return (buffer.tiers.empty() || buffer.oldest <= flushed) &&
           (!buffer.next || is_well_formed(*buffer.next, buffer.keys, flushed));
  };
  return state.memtables.empty() && fault_of(node.id(), state, inset).empty() &&
         (!state.link.next || state.link.keys.begin == inset.end) &&
         std::ranges::all_of(state.buffers, is_sound_below);
}

}  // namespace mckv::detail
