#pragma once

#include <atomic>
#include <functional>

#include "compaction/policy.h"
#include "graph/graph.h"

namespace mckv::detail {

/// What every structural operation works with.
struct Context {
  Graph& graph;
  Policy policy;
  /// Told of each node that a step has left with more to do. It must not throw.
  std::function<void(const NodePtr&)> touched{};
  /// The free space that a full store needs.
  std::function<std::size_t()> reserve_bytes{};
  /// Once set, long operations give `closed` at their next commit.
  std::atomic<bool> stopping = false;

  void require_running() const {
    if (stopping) fail(Code::closed, "the store is closed");
  }
  /// Frees what earlier steps have unpublished, unless a slow reader still has it.
  void collect_retired() const { graph.epochs().synchronize(std::chrono::milliseconds(1)); }
};

}  // namespace mckv::detail
