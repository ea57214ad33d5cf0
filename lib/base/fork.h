#pragma once

#include <atomic>

namespace mckv::detail {

/// Tells an object whether it has been inherited through `fork`. Such a copy shares the parent's
/// mappings and has none of its threads, so it must not write, lock or free anything.
class ForkWatch {
 public:
  ForkWatch();

  /// Relaxed: the count changes only in a child that has one thread.
  [[nodiscard]] bool inherited() const noexcept {
    return forks.load(std::memory_order_relaxed) != forks_at_birth_;
  }
  /// Whether this process is a fork of one that had used the library.
  [[nodiscard]] bool born_in_child() const noexcept { return forks_at_birth_ != 0; }

 private:
  static inline std::atomic<unsigned> forks = 0;

  unsigned forks_at_birth_;
};

}  // namespace mckv::detail
