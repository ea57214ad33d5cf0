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
/// A seek pays for each tier, and a merge for each byte. So a tree that has the time keeps few
/// tiers, unless its records are large.
constexpr std::size_t few_tiers = 3;
constexpr std::size_t large_record_bytes = kib;

bool has_large_records(const Buffer& buffer) {
  if (buffer.tiers.empty() || buffer.tiers.back()->slices().empty()) return false;
  const RunFacts& facts = buffer.tiers.back()->slices().front().run().facts();
  return facts.record_bytes >= facts.records * large_record_bytes;
}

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

Policy Policy::at_leisure() const {
  Policy policy = *this;
  policy.at_leisure_ = true;
  return policy;
}

std::size_t Policy::chunk_bytes() const {
  return std::clamp(round_up(root_bytes_ / 64, page_bytes), 16 * kib, max_chunk_bytes);
}

std::size_t Policy::max_tiers(const Buffer& buffer) const {
  if (!at_leisure_ || shape_ != Shape::tree || has_large_records(buffer)) return max_tiers_;
  return std::min(max_tiers_, buffer.next ? few_tiers - 1 : few_tiers);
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
            (buffer.tiers.size() > max_tiers(buffer) && weight_bytes >= root_bytes_ / 3));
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
  const std::size_t most = max_tiers(buffer);
  if (tiers.size() <= most) return 0;
  // Sizes should grow by this ratio from each tier to the next, for the few to span the buffer.
  const auto weight = [&](std::size_t i) { return static_cast<double>(tiers[i]->weight_bytes()); };
  const double ratio =
      std::max(2.25, std::pow(static_cast<double>(buffer.weight_bytes()) / weight(0),
                              1.0 / static_cast<double>(most)));
  std::size_t count = 0;
  for (double merged = 0; count < tiers.size(); merged += weight(count++)) {
    if (count > tiers.size() - most && weight(count) > (ratio - 1) * merged) break;
  }
  return count;
}

bool Policy::has_work(const NodeState& state) const {
  return state.vacant() || should_split(state) || full_buffer(state) ||
         std::any_of(state.buffers.begin(), state.buffers.end(),
                     [this](const Buffer& buffer) { return tiers_to_merge(buffer) != 0; });
}

bool Policy::has_leisure_work(const NodeState& state) const {
  return std::any_of(state.buffers.begin(), state.buffers.end(), [this](const Buffer& buffer) {
    const std::size_t wished = at_leisure().max_tiers(buffer);
    return wished < max_tiers_ && wished < buffer.tiers.size();
  });
}

bool Policy::should_split(const NodeState& state) const {
  if (shape_ != Shape::tree) return false;
  return state.level == 0 ? state.buffers.front().weight_bytes() >= leaf_roots * root_bytes_
                          : state.buffers.size() > max_edges_;
}

}  // namespace mckv::detail
