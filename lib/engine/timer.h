#pragma once

#include <thread>

#include "engine/compactor.h"

namespace mckv::detail {

/// A thread that looks at the store a few times a second. It sees to what no write will bring on:
/// the garbage and the free pages of a store that has gone quiet, and jobs that TBB has not
/// started.
class Timer {
 public:
  Timer(Graph& graph, Compactor& compactor)
      : thread_([this, &graph, &compactor] { run(graph, compactor); }) {}
  Timer(const Timer&) = delete;
  Timer& operator=(const Timer&) = delete;
  ~Timer() {
    stopped_.notify();
    thread_.join();
  }

 private:
  void run(Graph& graph, Compactor& compactor) noexcept;

  Signal stopped_;
  std::thread thread_;
};

}  // namespace mckv::detail
