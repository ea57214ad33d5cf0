#include "checker/sites.h"

#include <algorithm>
#include <array>
#include <cinttypes>
#include <cstdio>
#include <optional>

#include "checker/execution.h"

namespace mckv::memory::sites {
namespace {

struct Site {
  std::uintptr_t caller = 0;
  Kind kind = Kind::load;
  std::optional<std::memory_order> written;  // Once it has been reached.
  std::optional<std::memory_order> weakened;
};

struct Step {
  unsigned thread;
  std::uintptr_t caller;
  std::uint64_t value;
};

// Nothing here may allocate, because during an execution that would use the scenario's heap.
std::array<Site, 4096> table;
std::array<Step, 200> last_steps;
std::size_t step_count = 0;

Site& site_of(std::uintptr_t caller) {
  for (std::size_t i = 0; i < table.size(); ++i) {
    Site& site = table[(caller + i) % table.size()];
    if (site.caller == 0) site.caller = caller;
    if (site.caller == caller) return site;
  }
  give_up("the program has too many atomic operations");
}

}  // namespace

void weaken(std::uintptr_t caller, std::memory_order order) { site_of(caller).weakened = order; }

std::memory_order reach(std::uintptr_t caller, Kind kind, std::memory_order written) {
  Site& site = site_of(caller);
  site.kind = kind;
  site.written = written;
  return site.weakened.value_or(written);
}

void print_reached() {
  for (const Site& site : table) {
    if (!site.written) continue;
    std::printf("site %#" PRIxPTR " %d %d\n", site.caller, static_cast<int>(site.kind),
                static_cast<int>(*site.written));
  }
}

void clear_trace() { step_count = 0; }

void trace(unsigned thread, std::uintptr_t caller, std::uint64_t value) {
  last_steps[step_count++ % last_steps.size()] = {thread, caller, value};
}

void print_trace() {
  for (std::size_t i = step_count - std::min(step_count, last_steps.size()); i < step_count; ++i) {
    const Step& step = last_steps[i % last_steps.size()];
    std::printf("step %#" PRIxPTR " %u %#" PRIx64 "\n", step.caller, step.thread, step.value);
  }
}

}  // namespace mckv::memory::sites
