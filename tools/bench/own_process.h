// Keeps one measurement from inheriting the threads, the heap or the crash of another.
#pragma once

#include <atomic>
#include <functional>

namespace mckv::bench {

/// Set by a signal handler to end the trial under way, which then cleans up and throws.
std::atomic<bool>& interrupted();

/// Runs `body` in a child, which is then killed. What it throws is thrown here, as `WrongAnswer` or
/// `std::runtime_error`; so is its crash. The caller must have no other threads.
void in_own_process(const std::function<void()>& body);

}  // namespace mckv::bench
