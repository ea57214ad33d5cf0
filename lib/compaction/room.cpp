#include "compaction/room.h"

#include <algorithm>

namespace mckv::detail {
namespace {

std::size_t largest_index_bytes(const Tier& tier) {
  std::size_t size_bytes = 0;
  for (const Slice& slice : tier.slices())
    size_bytes = std::max(size_bytes, slice.run().facts().index_bytes());
  return size_bytes;
}

}  // namespace

std::size_t reserve_bytes(const Graph& graph, const Limits& limits, std::size_t log_bytes) {
  if (log_bytes == 0) log_bytes = usual_log_bytes(graph, limits);
  // The log's run has an index, which may be half its size. A flush gives back the log, so the
  // room that it needs for the records serves for merging afterwards.
  return log_bytes / 2 +
         std::max(log_bytes + Limits::least_reserve_bytes, merge_reserve_bytes(graph, limits));
}

MergeRoom::MergeRoom(Graph& graph, const Limits& limits, std::span<const TierPtr> tiers,
                     std::size_t leaving_bytes)
    : graph_(graph), limits_(limits), pages_(graph.space(), leaving_bytes) {
  for (std::size_t size_bytes = usual_log_bytes(graph, limits) / 2; const TierPtr& tier : tiers) {
    size_bytes += largest_index_bytes(*tier) + limits.chunk_bytes();
    if (grow(size_bytes)) {
      planned_bytes_ = size_bytes;
    } else if (tiers_ >= 2) {
      return;
    }
    ++tiers_;
  }
}

bool MergeRoom::grow(std::size_t size_bytes) {
  // A commit may have to write the whole catalog, though it can do without the usual room to spare.
  return pages_.try_grow(
      size_bytes, pages_.leaving_bytes() + graph_.next_journal_bytes() / Catalog::journal_ratio);
}

bool MergeRoom::is_plentiful() {
  const std::size_t wanted_bytes = reserve_bytes(graph_, limits_);
  plentiful_ =
      plentiful_ && pages_.try_grow(0, wanted_bytes - std::min(wanted_bytes, pages_.size_bytes()));
  return plentiful_;
}

}  // namespace mckv::detail
