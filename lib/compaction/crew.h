#pragma once

#include <functional>
#include <memory>

#include "base/immovable.h"
#include "compaction/tuning.h"

namespace mckv::detail {

/// The workers of one store. Nobody ever waits for one to start, because the application's own
/// tasks may hold every thread of TBB. Safe from any thread.
class Crew : Immovable {
 public:
  /// Each worker calls `work`, which must not throw. `max_workers` of 0 chooses from the machine.
  Crew(Workers workers, unsigned max_workers, std::function<void()> work);
  ~Crew();

  /// Has `work` called after this, on one more thread if that is allowed.
  void wake() noexcept;
  /// The same on a plain thread, for when TBB has not come.
  void wake_stand_in() noexcept;
  /// Waits for the calls under way, and makes no more.
  void stop() noexcept;

 private:
  class Shift;
  struct Arena;

  std::shared_ptr<Shift> shift_;  // Shared with the workers, which may outlast the store.
  std::unique_ptr<Arena> arena_;
};

}  // namespace mckv::detail
