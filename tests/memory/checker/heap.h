// The heap of one execution. Each access to it goes through Relacy's race detector.
//
// Nothing is reused within an execution, so any use of freed memory is seen. Accesses to other
// memory are ignored.
#pragma once

#include <cstddef>

namespace mckv::memory::heap {

void reset();
bool contains(const void* address);

void* allocate(std::size_t size_bytes);
/// Counts as a write to the whole block.
void release(void* block);

void read(const void* address, std::size_t size_bytes);
void write(const void* address, std::size_t size_bytes);

}  // namespace mckv::memory::heap
