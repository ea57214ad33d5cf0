#pragma once

#include <atomic>
#include <vector>

#include "compaction/policy.h"
#include "graph/graph.h"

namespace mckv::detail {

/// The nodes that an operation has changed. Any of them may now need compacting in its turn.
using Changed = std::vector<NodePtr>;

/// What every structural operation works with.
struct Context {
  Graph& graph;
  Policy policy;
  /// Once set, long operations give `closed` at their next commit.
  std::atomic<bool> stopping = false;

  void require_running() const {
    if (stopping) fail(Code::closed, "the store is closed");
  }
  /// Frees what earlier steps have unpublished, unless a slow reader still has it.
  void collect_retired() const { graph.epochs().synchronize(std::chrono::milliseconds(1)); }
};

}  // namespace mckv::detail
