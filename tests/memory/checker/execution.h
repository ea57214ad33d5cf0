// Runs a scenario many times on Relacy's threads, which are fibers of one real thread.
#pragma once

#include <cstdint>

#include "scenario.h"

namespace mckv::memory {

/// Returns what went wrong in the first execution that failed, or null. The executions depend on
/// nothing but their numbers. Call it once in a process.
const char* explore(MakeScenario make, std::uint64_t executions);
/// Of the present execution, counted from 1.
std::uint64_t execution_number();
bool is_executing();

/// Another thread may run here.
void preempt();
/// `call(argument)` runs when this thread's part of the scenario is over.
void at_thread_exit(void (*call)(void*), void* argument);
/// Ends the process, for a reason that is no fault of the library.
[[noreturn]] void give_up(const char* reason);

}  // namespace mckv::memory
