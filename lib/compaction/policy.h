#pragma once

#include <mckv/options.h>

#include <optional>

#include "compaction/tuning.h"
#include "graph/node.h"

namespace mckv::detail {

/// The three shapes. They differ only in these answers. Every size scales with the root's. A value.
///
/// - `tree`: buffers go down when they are worth a merge, and leaves split when they are large.
/// - `list`: a node goes down whole when it is full, and each is larger than the one above.
/// - `differential`: the one stored node is never full.
class Policy {
 public:
  Policy(Shape shape, const Options& options, const Tuning& tuning);

  /// The same with fewer tiers allowed, for work that no writer has to wait for.
  [[nodiscard]] Policy at_leisure() const;

  [[nodiscard]] std::size_t root_bytes() const { return root_bytes_; }
  [[nodiscard]] std::size_t chunk_bytes() const;
  /// A merge commits after about this much, so that the space of its inputs comes back.
  [[nodiscard]] std::size_t merge_step_bytes() const { return 3 * root_bytes_; }
  /// A merge copies stretches that are shorter than this, even if nothing in them changes.
  [[nodiscard]] std::size_t least_slice_bytes() const { return root_bytes_ / 16; }

  /// The buffer whose contents should move down, if the node is at capacity.
  [[nodiscard]] std::optional<std::size_t> full_buffer(const NodeState& state) const;
  [[nodiscard]] unsigned child_level(const NodeState& parent) const;
  /// How many of a buffer's newest tiers should be merged into one; 0 if none should.
  [[nodiscard]] std::size_t tiers_to_merge(const Buffer& buffer) const;
  [[nodiscard]] bool should_split(const NodeState& state) const;
  /// Whether any of those, or removing the node, is called for.
  [[nodiscard]] bool has_work(const NodeState& state) const;
  /// Whether it has more tiers than would be wished, though they may be allowed.
  [[nodiscard]] bool has_leisure_work(const NodeState& state) const;

 private:
  [[nodiscard]] std::size_t max_tiers(const Buffer& buffer) const;

  Shape shape_;
  std::size_t root_bytes_;
  std::size_t max_edges_;
  std::size_t max_tiers_;
  bool at_leisure_ = false;
};

}  // namespace mckv::detail
