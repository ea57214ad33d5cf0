#pragma once

#include <functional>
#include <list>
#include <memory>

namespace mckv::detail {

/// Calls a function a few times a second for as long as it lives. One thread serves all the timers
/// of the process, and ends with the last of them.
class Timer : Immovable {
 public:
  /// `action` must not throw.
  explicit Timer(std::function<void()> action);
  /// Waits for a call that is under way.
  ~Timer();

 private:
  class Thread;

  std::shared_ptr<Thread> thread_;
  std::list<std::function<void()>>::iterator action_;
};

}  // namespace mckv::detail
