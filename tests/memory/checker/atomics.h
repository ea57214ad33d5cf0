// Atomic operations and futexes in Relacy's memory model, where a load may return an old value.
#pragma once

#include <atomic>
#include <cstdint>

namespace mckv::memory::atomics {

using Value = std::uint64_t;

struct Access {
  void* address;
  std::size_t size_bytes;
  std::memory_order order;
  std::uintptr_t caller;
};

/// Forgets every store, so static variables too have their first values again.
void end_execution();

Value load(Access access);
void store(Access access, Value value);
/// Stores `combine(old, operand)`, and returns the old value.
Value update(Access access, Value operand, Value (*combine)(Value, Value));
/// Fails now and then for no reason if `weak`.
bool compare_exchange(Access access, std::memory_order on_failure, Value& expected, Value desired,
                      bool weak);

/// These order nothing, so the library gets no help from the kernel's barriers but this: a thread
/// does not go to sleep on an old value.
void futex_wait(void* address, std::uint32_t seen);
void futex_wake(void* address, int sleepers);

}  // namespace mckv::memory::atomics
