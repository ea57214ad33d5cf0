#pragma once

#include <gtest/gtest.h>
#include <sys/wait.h>
#include <unistd.h>

#include <csignal>
#include <cstdio>
#include <cstring>
#include <functional>
#include <utility>

#include "base/error.h"

namespace mckv::test {

/// Part of a test that runs in a forked process. It is killed if it has not been waited for.
class Child {
 public:
  explicit Child(const std::function<void()>& body) {
    std::fflush(nullptr);
    pid_ = ::fork();
    if (pid_ < 0) detail::fail_system(errno, "fork");
    if (pid_ != 0) return;
    const Status status = detail::guarded(body);
    EXPECT_TRUE(status.ok()) << status.message();
    std::fflush(nullptr);
    ::_exit(testing::Test::HasFailure() ? 1 : 0);
  }
  Child(const Child&) = delete;
  Child& operator=(const Child&) = delete;
  ~Child() {
    if (pid_ != 0) std::ignore = kill();
  }

  [[nodiscard]] bool running() const {
    siginfo_t ended{};
    ::waitid(P_PID, static_cast<id_t>(pid_), &ended, WEXITED | WNOHANG | WNOWAIT);
    return ended.si_pid == 0;
  }
  /// Waits for it, and says whether it ended with no failure.
  testing::AssertionResult passes() {
    const int status = wait();
    if (status == 0) return testing::AssertionSuccess();
    return testing::AssertionFailure()
           << "the child " << (WIFSIGNALED(status) ? ::sigdescr_np(WTERMSIG(status)) : "failed");
  }
  /// Returns once it has stopped, or ended.
  void stop() const {
    ::kill(pid_, SIGSTOP);
    siginfo_t stopped{};
    ::waitid(P_PID, static_cast<id_t>(pid_), &stopped, WSTOPPED | WEXITED | WNOWAIT);
  }
  void resume() const { ::kill(pid_, SIGCONT); }
  /// Returns false if it had failed by itself.
  [[nodiscard]] bool kill() {
    ::kill(pid_, SIGKILL);
    const int status = wait();
    return status == 0 || (WIFSIGNALED(status) && WTERMSIG(status) == SIGKILL);
  }

 private:
  int wait() {
    int status = -1;
    ::waitpid(std::exchange(pid_, 0), &status, 0);
    return status;
  }

  pid_t pid_;
};

}  // namespace mckv::test
