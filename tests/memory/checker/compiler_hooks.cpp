// With -fsanitize=thread, GCC turns each access to memory into a call. These are the functions
// that it calls, in place of ThreadSanitizer's. An operation that is missing here fails the link.
#include <cstdint>

#include "checker/atomics.h"
#include "checker/heap.h"

namespace atomics = mckv::memory::atomics;
namespace heap = mckv::memory::heap;

// One byte back from the return address is within the call, and so on its line of the source.
#define MCKV_ACCESS(bits)                                                 \
  {                                                                       \
    address, (bits) / 8, static_cast<std::memory_order>(order),           \
        reinterpret_cast<std::uintptr_t>(__builtin_return_address(0)) - 1 \
  }

#define MCKV_UPDATE(bits, name, result)                                                       \
  std::uint##bits##_t __tsan_atomic##bits##_##name(void* address, std::uint##bits##_t value,  \
                                                   int order) {                               \
    return static_cast<std::uint##bits##_t>(atomics::update(                                  \
        MCKV_ACCESS(bits), value,                                                             \
        []([[maybe_unused]] atomics::Value old, atomics::Value operand) { return result; })); \
  }

#define MCKV_COMPARE_EXCHANGE(bits, name, weak)                                                    \
  bool __tsan_atomic##bits##_compare_exchange_##name(void* address, std::uint##bits##_t* expected, \
                                                     std::uint##bits##_t desired, int order,       \
                                                     int on_failure) {                             \
    atomics::Value seen = *expected;                                                               \
    const bool done = atomics::compare_exchange(                                                   \
        MCKV_ACCESS(bits), static_cast<std::memory_order>(on_failure), seen, desired, weak);       \
    *expected = static_cast<std::uint##bits##_t>(seen);                                            \
    return done;                                                                                   \
  }

#define MCKV_ATOMICS(bits)                                                                \
  std::uint##bits##_t __tsan_atomic##bits##_load(void* address, int order) {              \
    return static_cast<std::uint##bits##_t>(atomics::load(MCKV_ACCESS(bits)));            \
  }                                                                                       \
  void __tsan_atomic##bits##_store(void* address, std::uint##bits##_t value, int order) { \
    atomics::store(MCKV_ACCESS(bits), value);                                             \
  }                                                                                       \
  MCKV_UPDATE(bits, exchange, operand)                                                    \
  MCKV_UPDATE(bits, fetch_add, old + operand)                                             \
  MCKV_UPDATE(bits, fetch_sub, old - operand)                                             \
  MCKV_COMPARE_EXCHANGE(bits, strong, false)                                              \
  MCKV_COMPARE_EXCHANGE(bits, weak, true)

#define MCKV_PLAIN(size_bytes)                                                     \
  void __tsan_read##size_bytes(void* address) { heap::read(address, size_bytes); } \
  void __tsan_write##size_bytes(void* address) { heap::write(address, size_bytes); }

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {

MCKV_ATOMICS(8)
MCKV_ATOMICS(32)
MCKV_ATOMICS(64)

MCKV_PLAIN(1)
MCKV_PLAIN(2)
MCKV_PLAIN(4)
MCKV_PLAIN(8)
MCKV_PLAIN(16)

void __tsan_read_range(void* address, std::size_t size_bytes) { heap::read(address, size_bytes); }
void __tsan_write_range(void* address, std::size_t size_bytes) { heap::write(address, size_bytes); }
void __tsan_vptr_update(void** address, void* /*table*/) { heap::write(address, sizeof *address); }

void __tsan_init() {}
void __tsan_func_entry(void* /*caller*/) {}
void __tsan_func_exit() {}
}
// NOLINTEND(readability-identifier-naming)
