// The places in the program at which atomic operations are made, each known by its code address.
#pragma once

#include <atomic>
#include <cstdint>

namespace mckv::memory::sites {

enum class Kind { load, store, update };

/// From now on the operation at `caller` has `order`.
void weaken(std::uintptr_t caller, std::memory_order order);
/// Notes that `caller` was reached, and returns the order that it is to have.
std::memory_order reach(std::uintptr_t caller, Kind kind, std::memory_order written);
/// One line for each: "site ADDRESS KIND ORDER".
void print_reached();

void clear_trace();
void trace(unsigned thread, std::uintptr_t caller, std::uint64_t value);
/// The last operations, one line for each: "step ADDRESS THREAD VALUE".
void print_trace();

}  // namespace mckv::memory::sites
