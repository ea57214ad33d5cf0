#pragma once

#include <sys/mman.h>

#include <algorithm>
#include <cerrno>
#include <cstddef>
#include <memory>
#include <span>
#include <system_error>
#include <type_traits>

namespace mckv::bench {

/// Zeroed memory that a forked child shares with its parent. What the child writes outlasts its
/// kill, does not count as its DRAM, and leaves the state of `malloc` alone.
template <class T>
  requires std::is_trivially_copyable_v<T>
class SharedArray : public std::span<T> {
 public:
  SharedArray() = default;
  explicit SharedArray(std::size_t count) {
    const std::size_t bytes = std::max<std::size_t>(count, 1) * sizeof(T);
    void* base = ::mmap(nullptr, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_ANONYMOUS, -1, 0);
    if (base == MAP_FAILED) throw std::system_error(errno, std::generic_category(), "mmap");
    mapping_.reset(base, [bytes](void* mapped) { ::munmap(mapped, bytes); });
    std::span<T>::operator=({static_cast<T*>(base), count});
  }

 private:
  std::shared_ptr<void> mapping_;
};

}  // namespace mckv::bench
