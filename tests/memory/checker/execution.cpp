#include "checker/execution.h"

#include <array>
#include <cstdio>
#include <cstdlib>
#include <ostream>

#include "checker/atomics.h"
#include "checker/heap.h"
#include "checker/relacy.h"
#include "checker/sites.h"
#include "checker/thread_locals.h"

namespace mckv::memory {
namespace {

/// Relacy would switch threads at every step, so that one hardly ever got far ahead of another.
/// The executions take turns at switching once in this many.
constexpr std::array<unsigned, 4> steps_per_switch = {1, 3, 9, 40};
constexpr unsigned most_switches = 100'000;

struct ExitCall {
  void (*call)(void*) = nullptr;
  void* argument = nullptr;
};

const ThreadLocals initial_thread_locals;
std::array<ExitCall, thread_count> exit_calls;
MakeScenario make_scenario = nullptr;
std::uint64_t executions_begun = 0;
bool executing = false;
const char* broken_claim = nullptr;

class Execution : public rl::test_suite<Execution, thread_count> {
 public:
  void before() {
    ++executions_begun;
    exit_calls = {};
    initial_thread_locals.restore();
    sites::clear_trace();
    executing = true;
    scenario_ = make_scenario();
  }
  void thread(unsigned number) {
    initial_thread_locals.restore();
    scenario_->run(number);
    if (const ExitCall exit = exit_calls[number]; exit.call != nullptr) exit.call(exit.argument);
  }
  void after() {
    scenario_.reset();
    executing = false;
    atomics::end_execution();
    heap::reset();
  }

 private:
  std::unique_ptr<Scenario> scenario_;
};

}  // namespace

const char* explore(MakeScenario make, std::uint64_t executions) {
  make_scenario = make;
  std::ostream discarded(nullptr);
  rl::test_params params;
  params.iteration_count = executions;
  params.execution_depth_limit = most_switches;
  params.output_stream = params.progress_stream = &discarded;
  params.output_history = true;  // Or Relacy would run a failed execution again.
  const bool passed = rl::simulate<Execution>(params);
  executing = false;
  if (passed) return nullptr;
  if (params.test_result == rl::test_result_deadlock) return "no thread sleeps for ever";
  if (broken_claim == nullptr) give_up(rl::test_result_str(params.test_result));
  return broken_claim;
}

std::uint64_t execution_number() { return executions_begun; }

bool is_executing() { return executing; }

void preempt() {
  if (rl::rand(steps_per_switch[executions_begun % steps_per_switch.size()]) != 0) return;
  const ThreadLocals own;
  rl::ctx().sched();
  own.restore();
}

void yield() {
  const ThreadLocals own;
  rl::ctx().yield(1, RL_INFO);
  own.restore();
}

void expect(bool holds, const char* claim) {
  if (holds) return;
  broken_claim = claim;
  rl::ctx().fail_test(claim, rl::test_result_user_assert_failed, RL_INFO);
}

void at_thread_exit(void (*call)(void*), void* argument) {
  exit_calls[rl::thread_index()] = {call, argument};
}

void give_up(const char* reason) {
  std::fprintf(stderr, "memory_checker: %s\n", reason);
  std::_Exit(2);
}

}  // namespace mckv::memory
