// Wipes what is deleted, so that a reader of a freed node or state gives a wrong answer at once.
#include <malloc.h>

#include <cstdlib>
#include <cstring>
#include <new>

namespace {

[[gnu::noinline]] void wipe_and_free(void* memory) noexcept {
  if (memory != nullptr) ::explicit_bzero(memory, ::malloc_usable_size(memory));
  std::free(memory);
}

}  // namespace

// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
void operator delete(void* memory) noexcept { wipe_and_free(memory); }
void operator delete(void* memory, std::size_t /*size*/) noexcept { wipe_and_free(memory); }
void operator delete(void* memory, std::align_val_t /*to*/) noexcept { wipe_and_free(memory); }
void operator delete(void* memory, std::size_t /*size*/, std::align_val_t /*to*/) noexcept {
  wipe_and_free(memory);
}
// NOLINTEND(readability-inconsistent-declaration-parameter-name)
