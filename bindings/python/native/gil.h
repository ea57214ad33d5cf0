// Releasing the GIL.
#pragma once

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

}  // namespace mckv::python
