#include "compaction/policy.h"

#include <algorithm>
#include <cmath>

namespace mckv::detail {
namespace {

/// Capacities, in roots.
constexpr std::size_t leaf_roots = 2;
constexpr std::size_t first_list_roots = 4;
constexpr double list_growth = 8;
/// A capped store has room for this many roots, so that its logs and its reserve take little of it.
constexpr std::size_t roots_under_cap = 64;

std::size_t choose_root_bytes(const Options& options, const Tuning& tuning) {
  if (tuning.root_bytes != 0) return tuning.root_bytes;
  const std::size_t most_bytes = options.max_bytes == 0 ? gib : options.max_bytes / roots_under_cap;
  return std::min({options.root_bytes, most_bytes, gib});
}

}  // namespace

Policy::Policy(Shape shape, const Options& options, const Tuning& tuning)
    : shape_(shape),
      root_bytes_(choose_root_bytes(options, tuning)),
      max_edges_(tuning.max_edges),
      max_tiers_(tuning.max_tiers) {}

std::size_t Policy::chunk_bytes() const {
  return std::clamp(round_up(root_bytes_ / 64, page_bytes), 16 * kib, max_chunk_bytes);
}

std::optional<std::size_t> Policy::full_buffer(const NodeState& state) const {
  const auto is_full = [&](const Buffer& buffer) {
    const std::size_t weight_bytes = buffer.weight_bytes();
    if (shape_ == Shape::list) {
      return static_cast<double>(weight_bytes) >
             static_cast<double>(first_list_roots * root_bytes_) *
                 std::pow(list_growth, state.level);
    }
    // Moving down is free and merging is not, so crowded tiers move unless they are very small.
    return shape_ == Shape::tree && state.level != 0 &&
           (weight_bytes >= leaf_roots * root_bytes_ ||
            (buffer.tiers.size() > max_tiers_ && weight_bytes >= root_bytes_ / 3));
  };
  const auto found = std::find_if(state.buffers.begin(), state.buffers.end(), is_full);
  if (found == state.buffers.end()) return std::nullopt;
  return found - state.buffers.begin();
}

unsigned Policy::child_level(const NodeState& parent) const {
  return shape_ == Shape::tree ? parent.level - 1 : parent.level + 1;
}

std::size_t Policy::tiers_to_merge(const Buffer& buffer) const {
  const std::vector<TierPtr>& tiers = buffer.tiers;
  if (tiers.size() <= max_tiers_) return 0;
  // Sizes should grow by this ratio from each tier to the next, for the few to span the buffer.
  const auto weight = [&](std::size_t i) { return static_cast<double>(tiers[i]->weight_bytes()); };
  const double ratio =
      std::max(2.25, std::pow(static_cast<double>(buffer.weight_bytes()) / weight(0),
                              1.0 / static_cast<double>(max_tiers_)));
  std::size_t count = 0;
  for (double merged = 0; count < tiers.size(); merged += weight(count++)) {
    if (count > tiers.size() - max_tiers_ && weight(count) > (ratio - 1) * merged) break;
  }
  return count;
}

bool Policy::has_work(const NodeState& state) const {
  return state.vacant() || should_split(state) || full_buffer(state) ||
         std::any_of(state.buffers.begin(), state.buffers.end(),
                     [this](const Buffer& buffer) { return tiers_to_merge(buffer) != 0; });
}

bool Policy::should_split(const NodeState& state) const {
  if (shape_ != Shape::tree) return false;
  return state.level == 0 ? state.buffers.front().weight_bytes() >= leaf_roots * root_bytes_
                          : state.buffers.size() > max_edges_;
}

}  // namespace mckv::detail
