#include "compaction/room.h"

#include <algorithm>
#include <bit>

namespace mckv::detail {
namespace {

constexpr std::size_t first_log_bytes = 1 * mib;
/// For a few chunks of the largest records.
constexpr std::size_t least_reserve_bytes = 512 * kib;

}  // namespace

std::size_t usual_log_bytes(const Graph& graph, const Policy& policy) {
  return std::min(policy.root_bytes(),
                  std::bit_floor(std::max(graph.space().used_bytes(), first_log_bytes)));
}

std::size_t merge_reserve_bytes(const Graph& graph, const Policy& policy) {
  // A run's index and its chunks that are partly merged stay until the whole of it has been.
  const std::size_t used_bytes = graph.space().used_bytes();
  const std::size_t catalog_bytes = std::max(used_bytes / 256, graph.next_journal_bytes());
  // Each step of a merge ends a run, which rounds up to pages. With a small root that adds up.
  const std::size_t rounding_bytes =
      used_bytes / std::max(policy.root_bytes(), min_root_bytes) * page_bytes;
  return least_reserve_bytes + catalog_bytes + rounding_bytes + usual_log_bytes(graph, policy) / 2 +
         std::min(used_bytes / 16, 3 * policy.root_bytes());
}

std::size_t reserve_bytes(const Graph& graph, const Policy& policy, std::size_t log_bytes) {
  // The log's run has an index, which may be half its size. A flush gives back the log, so the
  // room that it needs for the records serves for merging afterwards.
  return log_bytes / 2 +
         std::max(log_bytes + least_reserve_bytes, merge_reserve_bytes(graph, policy));
}

}  // namespace mckv::detail
