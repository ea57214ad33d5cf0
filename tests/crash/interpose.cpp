#include "crash/interpose.h"

#include <dlfcn.h>
#include <fcntl.h>
#include <libpmem.h>
#include <sys/mman.h>
#include <unistd.h>

#include <algorithm>
#include <atomic>
#include <cerrno>
#include <cstdlib>
#include <cstring>
#include <new>
#include <utility>

namespace mckv::test {
namespace {

std::atomic<Observer*> the_observer = nullptr;
thread_local bool hidden = false;

/// One interposed call. libpmem's functions call each other, and only the outermost counts.
class Interposed {
 public:
  /// Sets `errno` if so.
  [[nodiscard]] bool refused(Call call) const {
    const int error = observer_ != nullptr ? observer_->refusal(call) : 0;
    if (error != 0) errno = error;
    return error != 0;
  }
  [[nodiscard]] bool refused_blocks(int descriptor, off_t offset, off_t size_bytes) const {
    if (refused(Call::fallocate)) return true;
    if (observer_ == nullptr || observer_->has_room(descriptor, static_cast<std::size_t>(offset),
                                                    static_cast<std::size_t>(size_bytes))) {
      return false;
    }
    errno = ENOSPC;
    return true;
  }
  [[nodiscard]] bool is_pmem() const { return observer_ != nullptr && observer_->is_pmem(); }

  template <class... Parameters, class... Arguments>
  void tell(void (Observer::*event)(Parameters...), Arguments... arguments) const {
    if (observer_ != nullptr) (observer_->*event)(static_cast<Parameters>(arguments)...);
  }
  /// After one of libpmem's copies, whose `flags` say whether it flushes and fences.
  void* copied(void* to, std::size_t size_bytes, unsigned flags) const {
    if ((flags & PMEM_F_MEM_NOFLUSH) != 0) return to;
    tell(&Observer::flushed, to, size_bytes);
    if ((flags & PMEM_F_MEM_NODRAIN) == 0) tell(&Observer::fenced);
    return to;
  }

 private:
  Observer* observer_ = hidden ? nullptr : the_observer.load();
  Unobserved inside_;
};

/// The function that `Ours` stands in for.
template <auto Ours>
auto real(const char* name) {
  static const auto found = reinterpret_cast<decltype(Ours)>(::dlsym(RTLD_NEXT, name));
  return found;
}

bool is_in_libpmemobj(const void* code) {
  Dl_info found;
  return ::dladdr(code, &found) != 0 && std::strstr(found.dli_fname, "libpmemobj") != nullptr;
}

void* allocate_or_throw(std::size_t size_bytes, std::size_t alignment) {
  void* memory = nullptr;
  if (Interposed().refused(Call::allocate) ||
      ::posix_memalign(&memory, std::max(alignment, sizeof memory), size_bytes) != 0) {
    throw std::bad_alloc();
  }
  return memory;
}

}  // namespace

Observing::Observing(Observer* observer) : previous_(the_observer.exchange(observer)) {}
Observing::~Observing() { the_observer = previous_; }
Unobserved::Unobserved() : previous_(std::exchange(hidden, true)) {}
Unobserved::~Unobserved() { hidden = previous_; }

// The system's headers name these parameters in their own way.
// NOLINTBEGIN(readability-inconsistent-declaration-parameter-name)
#define MCKV_REAL(name) real<&::name>(#name)
extern "C" {

int pmem_is_pmem(const void* /*data*/, size_t /*size_bytes*/) { return Interposed().is_pmem(); }

void pmem_flush(const void* data, size_t size_bytes) {
  const Interposed call;
  MCKV_REAL(pmem_flush)(data, size_bytes);
  call.tell(&Observer::flushed, data, size_bytes);
}

void pmem_deep_flush(const void* data, size_t size_bytes) { pmem_flush(data, size_bytes); }

void pmem_drain() {
  const Interposed call;
  MCKV_REAL(pmem_drain)();
  call.tell(&Observer::fenced);
}

void pmem_persist(const void* data, size_t size_bytes) {
  pmem_flush(data, size_bytes);
  pmem_drain();
}

void* pmem_memcpy(void* to, const void* from, size_t size_bytes, unsigned flags) {
  const Interposed call;
  return call.copied(MCKV_REAL(pmem_memcpy)(to, from, size_bytes, flags), size_bytes, flags);
}

void* pmem_memmove(void* to, const void* from, size_t size_bytes, unsigned flags) {
  const Interposed call;
  return call.copied(MCKV_REAL(pmem_memmove)(to, from, size_bytes, flags), size_bytes, flags);
}

void* pmem_memset(void* to, int byte, size_t size_bytes, unsigned flags) {
  const Interposed call;
  return call.copied(MCKV_REAL(pmem_memset)(to, byte, size_bytes, flags), size_bytes, flags);
}

int pmem_msync(const void* data, size_t size_bytes) {
  const Interposed call;
  if (!is_in_libpmemobj(__builtin_return_address(0)) && call.refused(Call::msync)) return -1;
  call.tell(&Observer::synced_pages, data, size_bytes);
  return MCKV_REAL(pmem_msync)(data, size_bytes);
}

int fsync(int descriptor) {
  const Interposed call;
  if (call.refused(Call::fsync)) return -1;
  call.tell(&Observer::synced_file, descriptor);
  return MCKV_REAL(fsync)(descriptor);
}

int fallocate(int descriptor, int mode, off_t offset, off_t size_bytes) {
  const Interposed call;
  if (mode == 0 ? call.refused_blocks(descriptor, offset, size_bytes) : call.refused(Call::punch)) {
    return -1;
  }
  const int result = MCKV_REAL(fallocate)(descriptor, mode, offset, size_bytes);
  if (mode != 0) call.tell(&Observer::punched);
  return result;
}

int posix_fallocate(int descriptor, off_t offset, off_t size_bytes) {
  const Interposed call;
  if (call.refused_blocks(descriptor, offset, size_bytes)) return errno;
  return MCKV_REAL(posix_fallocate)(descriptor, offset, size_bytes);
}

void* mmap(void* hint, size_t size_bytes, int protection, int flags, int descriptor,
           off_t offset) noexcept {
  const Interposed call;
  if (call.refused(Call::mmap)) return MAP_FAILED;
  void* data = MCKV_REAL(mmap)(hint, size_bytes, protection, flags, descriptor, offset);
  if (data != MAP_FAILED && descriptor >= 0) {
    call.tell(&Observer::mapped, data, size_bytes, descriptor, offset);
  }
  return data;
}

}  // extern "C"
// NOLINTEND(readability-inconsistent-declaration-parameter-name)

}  // namespace mckv::test

// The standard library's other forms of `new` call these two, and its `delete` calls `free`.
[[gnu::noinline]] void* operator new(std::size_t size_bytes) {
  return mckv::test::allocate_or_throw(size_bytes, alignof(std::max_align_t));
}
[[gnu::noinline]] void* operator new(std::size_t size_bytes, std::align_val_t alignment) {
  return mckv::test::allocate_or_throw(size_bytes, static_cast<std::size_t>(alignment));
}
