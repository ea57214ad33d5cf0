// What the library gets in place of the C and C++ runtimes. CMakeLists.txt has the linker send a
// call of `name` to `__wrap_name`.
#include <linux/futex.h>
#include <pthread.h>
#include <sys/syscall.h>

#include <cstdint>
#include <cstdlib>

#include "checker/atomics.h"
#include "checker/execution.h"
#include "checker/heap.h"

namespace memory = mckv::memory;

namespace {

void (*key_destructor)(void*) = nullptr;

void* allocate(std::size_t size_bytes) {
  return memory::is_executing() ? memory::heap::allocate(size_bytes) : std::malloc(size_bytes);
}

void release(void* block) {
  if (memory::heap::contains(block)) return memory::heap::release(block);
  std::free(block);
}

}  // namespace

// NOLINTBEGIN(readability-identifier-naming)
extern "C" {

// The forms of `new` and `delete`. Every block is aligned for a cache line, and knows its size.
void* __wrap__Znwm(std::size_t size_bytes) { return allocate(size_bytes); }
void* __wrap__ZnwmSt11align_val_t(std::size_t size_bytes) { return allocate(size_bytes); }
void* __wrap__ZnamSt11align_val_t(std::size_t size_bytes) { return allocate(size_bytes); }
void __wrap__ZdlPv(void* block) { release(block); }
void __wrap__ZdlPvm(void* block) { release(block); }
void __wrap__ZdlPvSt11align_val_t(void* block) { release(block); }
void __wrap__ZdlPvmSt11align_val_t(void* block) { release(block); }
void __wrap__ZdaPvSt11align_val_t(void* block) { release(block); }

void* __real_memmove(void* to, const void* from, std::size_t size_bytes);
void* __wrap_memmove(void* to, const void* from, std::size_t size_bytes) {
  memory::heap::read(from, size_bytes);
  memory::heap::write(to, size_bytes);
  return __real_memmove(to, from, size_bytes);
}
void* __wrap_memcpy(void* to, const void* from, std::size_t size_bytes) {
  return __wrap_memmove(to, from, size_bytes);
}

void* __real_memset(void* to, int byte, std::size_t size_bytes);
void* __wrap_memset(void* to, int byte, std::size_t size_bytes) {
  memory::heap::write(to, size_bytes);
  return __real_memset(to, byte, size_bytes);
}

int __real_memcmp(const void* left, const void* right, std::size_t size_bytes);
int __wrap_memcmp(const void* left, const void* right, std::size_t size_bytes) {
  memory::heap::read(left, size_bytes);
  memory::heap::read(right, size_bytes);
  return __real_memcmp(left, right, size_bytes);
}

/// There is no time here, so a sleep with a limit is over as soon as others have had a turn.
long __wrap_syscall(long number, void* word, int operation, std::uint32_t value, void* limit) {
  if (number == SYS_futex && operation == FUTEX_WAKE_PRIVATE) {
    memory::atomics::futex_wake(word, static_cast<int>(value));
  } else if (number != SYS_futex || operation != FUTEX_WAIT_PRIVATE) {
    memory::give_up("a system call has no model");
  } else if (limit != nullptr) {
    memory::yield();
  } else {
    memory::atomics::futex_wait(word, value);
  }
  return 0;
}

int __wrap_pthread_key_create(pthread_key_t* /*key*/, void (*destructor)(void*)) {
  if (key_destructor != nullptr) memory::give_up("only one pthread key has a model");
  key_destructor = destructor;
  return 0;
}

int __wrap_pthread_setspecific(pthread_key_t /*key*/, void* value) {
  memory::at_thread_exit(key_destructor, value);
  return 0;
}

void __wrap___assert_fail(const char* condition) { memory::expect(false, condition); }
}
// NOLINTEND(readability-identifier-naming)
