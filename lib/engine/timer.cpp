#include "engine/timer.h"

#include <tuple>

namespace mckv::detail {
namespace {

constexpr std::chrono::milliseconds timer_interval{200};

}  // namespace

void Timer::run(Graph& graph, Compactor& compactor) noexcept {
  Timestamp last_write = graph.now();
  std::tuple<Timestamp, std::uint64_t, Timestamp, std::size_t, bool> collected;
  for (;;) {
    stopped_.wait(0, timer_interval);
    if (stopped_.count() != 0) return;
    const Timestamp now = graph.now();
    const bool idle = std::exchange(last_write, now) == now;
    graph.epochs().reclaim();
    compactor.retry_failed();
    compactor.run_neglected_jobs();
    // Copies die when they are superseded and when the oldest snapshot ends.
    const std::tuple state{now, graph.steps(), graph.snapshots().oldest(),
                           graph.space().used_bytes(), idle};
    if (std::exchange(collected, state) != state) compactor.request_collection(idle);
  }
}

}  // namespace mckv::detail
