#pragma once

#include <oneapi/tbb/info.h>
#include <oneapi/tbb/task_arena.h>

#include <atomic>
#include <memory>

#include "support/data.h"

namespace mckv::test {

/// While one lives, the application's own tasks hold every worker of TBB.
class Busy {
 public:
  Busy() {
    const int workers = std::max(tbb::info::default_concurrency() - 1, 1);
    for (int i = 0; i < workers; ++i) {
      arena_.enqueue([state = state_.get()] {
        ++state->held;
        state->released.wait(false);
        --state->held;
      });
    }
    EXPECT_TRUE(eventually([&] { return state_->held == workers; }));
  }
  Busy(const Busy&) = delete;
  Busy& operator=(const Busy&) = delete;
  ~Busy() {
    state_->released = true;
    state_->released.notify_all();
    EXPECT_TRUE(eventually([&] { return state_->held == 0; }));
  }

 private:
  struct State {
    std::atomic<int> held = 0;
    std::atomic<bool> released = false;
  };

  std::unique_ptr<State> state_ = std::make_unique<State>();
  tbb::task_arena arena_;
};

}  // namespace mckv::test
