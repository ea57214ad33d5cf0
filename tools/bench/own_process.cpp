#include "own_process.h"

#include <sys/prctl.h>
#include <sys/wait.h>
#include <unistd.h>

#include <array>
#include <csignal>
#include <cstdlib>
#include <system_error>

#include "data.h"
#include "shared_array.h"

namespace mckv::bench {
namespace {

struct Ending {
  bool finished;
  bool wrong_answer;
  std::array<char, 1024> error;
};

[[noreturn]] void be_child(const std::function<void()>& body, Ending& ending) noexcept {
  ::prctl(PR_SET_PDEATHSIG, SIGKILL);  // NOLINT(*-vararg)
  try {
    body();
    ending.finished = true;
  } catch (const std::exception& error) {
    ending.wrong_answer = dynamic_cast<const WrongAnswer*>(&error) != nullptr;
    std::string_view(error.what()).copy(ending.error.data(), ending.error.size() - 1);
  }
  ::kill(::getpid(), SIGKILL);
  std::abort();
}

}  // namespace

std::atomic<bool>& interrupted() {
  static std::atomic<bool> flag;
  return flag;
}

void in_own_process(const std::function<void()>& body) {
  const SharedArray<Ending> shared(1);
  Ending& ending = shared.front();
  const pid_t child = ::fork();
  if (child < 0) throw std::system_error(errno, std::generic_category(), "fork");
  if (child == 0) be_child(body, ending);
  int status = 0;
  while (::waitpid(child, &status, 0) < 0 && errno == EINTR) {
    if (interrupted()) ::kill(child, SIGKILL);
  }
  if (ending.finished) return;
  if (ending.wrong_answer) throw WrongAnswer(ending.error.data());
  if (ending.error[0] != 0) throw std::runtime_error(ending.error.data());
  throw std::runtime_error(WIFSIGNALED(status)
                               ? "its process died of signal " + std::to_string(WTERMSIG(status))
                               : "its process exited with " + std::to_string(WEXITSTATUS(status)));
}

}  // namespace mckv::bench
