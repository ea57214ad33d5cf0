#pragma once

#include <mckv/status.h>
#include <unistd.h>

#include <mutex>

#include "gil.h"

namespace mckv::python {

/// Lets Python's threads take turns at something that is for one thread at a time. Nobody waits for
/// the turn while holding the GIL, or for the GIL while holding the turn.
class Turns {
 public:
  /// Runs `action`, which gives a status or a result and must not touch Python. A forked child gets
  /// `unsupported` instead if a thread of its parent had the turn, since that turn will never end.
  template <class Action>
  std::invoke_result_t<Action> take(Gil gil, const Action& action) {
    std::unique_lock lock(mutex_, std::try_to_lock);
    if (lock && gil == Gil::keep) return action();
    const pid_t process = ::getpid();
    if (!lock && process != released_in_)
      return Status(Code::unsupported, "another thread was using the handle at the fork");
    released_in_ = process;
    return without_gil([&] {
      const std::unique_lock turn = lock ? std::move(lock) : std::unique_lock(mutex_);
      return action();
    });
  }

 private:
  std::mutex mutex_;
  /// The last process to take a turn without the GIL, which is the only kind that another thread
  /// can find under way. It is under the GIL.
  pid_t released_in_ = 0;
};

}  // namespace mckv::python
