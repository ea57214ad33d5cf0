#pragma once

#include "compaction/merge.h"
#include "compaction/plan.h"

namespace mckv::detail {

/// A merge of one buffer's newest tiers, in place. It goes in steps that each commit, and a step in
/// stints. Searches cannot tell, and newer tiers may arrive meanwhile. The node's merge lock must
/// be held for as long as it lives. For one thread at a time.
class Rewrite {
 public:
  /// It leaves as many tiers as `work` allows, by `tiers_to_merge`; or as near as there is room
  /// for.
  Rewrite(Graph& graph, const Limits& limits, NodePtr node, std::size_t index, const Work& work);

  /// Does one stint, and returns whether that was the last.
  bool advance(std::size_t& effort_bytes);
  void pause() {
    if (copying_) copying_->pause();
  }
  /// Whether all that it has copied is committed.
  [[nodiscard]] bool is_between_steps() const { return !copying_; }
  /// The buffer's keys, if nothing lies below and it takes every tier that there was, or all that
  /// are to be packed.
  [[nodiscard]] const std::optional<Range>& whole_bottom() const { return whole_bottom_; }

 private:
  void commit(const Copying::Copied& merged);

  Graph& graph_;
  const Limits& limits_;
  NodePtr node_;
  std::size_t index_;
  std::optional<MergeRoom> room_;
  std::ptrdiff_t older_ = 0;  // Tiers are counted from the oldest, because newer ones may arrive.
  Copying::Tiers task_;
  std::optional<Range> whole_bottom_;
  std::unique_ptr<Copying> copying_;
};

}  // namespace mckv::detail
