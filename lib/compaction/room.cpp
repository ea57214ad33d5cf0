#include "compaction/room.h"

#include <algorithm>
#include <bit>

namespace mckv::detail {
namespace {

constexpr std::size_t first_log_bytes = 1 * mib;
/// Logs and the reserve take about five logs' worth, so a smaller store has logs of half a root.
constexpr std::size_t roots_in_large_store = 24;
/// For a few chunks of the largest records.
constexpr std::size_t least_reserve_bytes = 512 * kib;

std::size_t least_step_bytes(const Graph& graph, const Policy& policy) {
  return usual_log_bytes(graph, policy) / 2;
}

std::size_t largest_index_bytes(const Tier& tier) {
  std::size_t size_bytes = 0;
  for (const Slice& slice : tier.slices())
    size_bytes = std::max(size_bytes, slice.run().facts().index_bytes());
  return size_bytes;
}

}  // namespace

std::size_t usual_log_bytes(const Graph& graph, const Policy& policy) {
  const std::size_t used_bytes = graph.space().used_bytes();
  const std::size_t root_bytes = policy.root_bytes();
  const std::size_t most_bytes =
      used_bytes / roots_in_large_store >= root_bytes ? root_bytes : root_bytes / 2;
  return std::min(root_bytes,
                  std::max(std::min(most_bytes, std::bit_floor(used_bytes)), first_log_bytes));
}

std::size_t merge_reserve_bytes(const Graph& graph, const Policy& policy) {
  const std::size_t used_bytes = graph.space().used_bytes();
  const std::size_t catalog_bytes = std::max(used_bytes / 256, graph.next_journal_bytes());
  // Each step of a merge ends a run, which rounds up to pages. With a small root that adds up.
  const std::size_t rounding_bytes =
      used_bytes / std::max(policy.root_bytes(), min_root_bytes) * page_bytes;
  // Merges reserve out of this. It also stands for free space that is in pieces too small to use.
  const std::size_t slack_bytes = std::min(used_bytes / 16, 3 * policy.root_bytes());
  return least_reserve_bytes + catalog_bytes + rounding_bytes + least_step_bytes(graph, policy) +
         slack_bytes;
}

std::size_t reserve_bytes(const Graph& graph, const Policy& policy, std::size_t log_bytes) {
  // The log's run has an index, which may be half its size. A flush gives back the log, so the
  // room that it needs for the records serves for merging afterwards.
  return log_bytes / 2 +
         std::max(log_bytes + least_reserve_bytes, merge_reserve_bytes(graph, policy));
}

MergeRoom::MergeRoom(Graph& graph, const Policy& policy, std::span<const TierPtr> tiers)
    : graph_(graph), policy_(policy), pages_(graph.space()) {
  for (std::size_t size_bytes = least_step_bytes(graph, policy); const TierPtr& tier : tiers) {
    size_bytes += largest_index_bytes(*tier) + policy.chunk_bytes();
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
  return pages_.try_grow(size_bytes, graph_.next_journal_bytes() / Catalog::journal_ratio);
}

bool MergeRoom::is_plentiful() {
  const std::size_t wanted_bytes = reserve_bytes(graph_, policy_);
  plentiful_ =
      plentiful_ && pages_.try_grow(0, wanted_bytes - std::min(wanted_bytes, pages_.size_bytes()));
  return plentiful_;
}

}  // namespace mckv::detail
