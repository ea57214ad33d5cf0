#pragma once

#include <cstddef>
#include <new>
#include <utility>

#include "base/error.h"

namespace mckv::detail {

/// A base for a large final class whose objects come and go quickly. Each thread keeps the memory
/// of one for the next, since `malloc` is quick only with small blocks.
template <class Derived>
class Recycled {
 public:
  static void* operator new(std::size_t size_bytes) {
    assert(size_bytes == sizeof(Derived));
    return spare != nullptr ? std::exchange(spare, nullptr) : ::operator new(size_bytes);
  }
  static void operator delete(void* memory) noexcept {
    if (spare != nullptr || has_ended) return ::operator delete(memory);
    static thread_local const Finally at_thread_exit([] {
      ::operator delete(std::exchange(spare, nullptr));
      has_ended = true;  // Other destructors of the thread may yet delete one.
    });
    spare = memory;
  }

 private:
  static inline thread_local void* spare = nullptr;
  static inline thread_local bool has_ended = false;
};

}  // namespace mckv::detail
