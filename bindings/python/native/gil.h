// When a call releases the GIL.
//
// Taking it back from a thread that computes costs a whole switch interval, which is thousands of
// gets. So a call that cannot wait keeps it: a read, or a write to a batch or a transaction. Any
// write to the store may wait, for the disk, for compaction, or for a `modify` whose callback needs
// the GIL, so those release it always.
#pragma once

#include <cstddef>

#include "interpreter.h"

namespace mckv::python {

/// Other Python threads run while one of these lives.
class WithoutGil {
 public:
  WithoutGil() : thread_(PyEval_SaveThread()) {}
  WithoutGil(const WithoutGil&) = delete;
  WithoutGil& operator=(const WithoutGil&) = delete;
  ~WithoutGil() { take_gil(); }

  /// Runs `call` with the GIL.
  auto call_back(const auto& call) {
    struct Regained {
      ~Regained() { PyEval_SaveThread(); }
    };
    take_gil();
    const Regained regained;
    return call();
  }

 private:
  void take_gil() noexcept { unless_exiting(PyEval_RestoreThread, thread_); }

  PyThreadState* thread_;
};

auto without_gil(const auto& call) {
  const WithoutGil released;
  return call();
}

enum class Gil { keep, release };

/// What finding a key or a row counts for, in the bytes that could be copied meanwhile.
inline constexpr std::size_t lookup_bytes = 128;

/// For a call that cannot wait, and has so many bytes to copy or to check.
constexpr Gil gil_for(std::size_t work_bytes) {
  return work_bytes < (std::size_t{1} << 20) ? Gil::keep : Gil::release;
}

/// The library tells a value's size only once it has read it. So a large read is taken as a sign of
/// more, and the next few release the GIL. Use it with the GIL.
class Reads {
 public:
  /// For a read of so many keys.
  static Gil gil(std::size_t keys = 1) {
    if (suspects == 0) return gil_for(keys * lookup_bytes);
    --suspects;
    return Gil::release;
  }
  /// Tells how much a read gave.
  static void note(std::size_t size_bytes) {
    if (gil_for(size_bytes) == Gil::release) suspects = suspects_per_large_read;
  }

 private:
  static constexpr unsigned suspects_per_large_read = 16;
  static inline unsigned suspects = 0;
};

auto run(Gil gil, const auto& call) { return gil == Gil::keep ? call() : without_gil(call); }

}  // namespace mckv::python
