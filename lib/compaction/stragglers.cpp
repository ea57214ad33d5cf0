#include "compaction/stragglers.h"

#include <algorithm>

namespace mckv::detail {
namespace {

/// Calls `visit(buffer, slice)`.
template <class Visit>
void visit_every_slice(Graph& graph, const Visit& visit) {
  graph.for_each_stored([&](const NodePtr&, const NodeState& state) {
    for (const Buffer& buffer : state.buffers) {
      for (const TierPtr& tier : buffer.tiers) {
        for (const Slice& slice : tier->slices()) visit(buffer, slice);
      }
    }
  });
}

}  // namespace

bool is_straggler(const Space& space, const Slice& slice) {
  const DictionaryPtr& dictionary = slice.run().dictionary();
  return space.is_evacuating() &&
         (space.is_evacuating(slice.run().index()) ||
          (dictionary && std::ranges::any_of(dictionary->copies(),
                                             [&](const AllocationPtr& copy) {
                                               return space.is_evacuating(*copy);
                                             })) ||
          std::ranges::any_of(slice.chunks(), [&](const Slice::Chunk& chunk) {
            return space.is_evacuating(*chunk.pages);
          }));
}

std::deque<Range> straggling_keys(Graph& graph) {
  std::deque<Range> keys;
  const Space& space = graph.space();
  visit_every_slice(graph, [&](const Buffer& buffer, const Slice& slice) {
    if (is_straggler(space, slice) ||
        std::ranges::any_of(buffer.guides, [&](const Buffer::Guided& guided) {
          return space.is_evacuating(guided.guide->pages());
        }))
      keys.push_back(slice.keys());
  });
  std::ranges::sort(keys, {}, &Range::begin);
  return keys;
}

bool has_straggling_memtable(Graph& graph) {
  return std::ranges::any_of(graph.memtables(), [&](const MemtablePtr& memtable) {
    return memtable->blob_bytes != 0 || graph.space().is_evacuating(*memtable->log.pages());
  });
}

std::size_t regions_of_large_values(Graph& graph) {
  std::size_t count = 0;
  visit_every_slice(graph, [&](const Buffer& /*buffer*/, const Slice& slice) {
    for (const HeldBlob& blob : slice.blobs())
      count = std::max(count, blob.pages->regions_needed());
  });
  return count;
}

}  // namespace mckv::detail
