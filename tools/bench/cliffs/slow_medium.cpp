#include "cliffs/slow_medium.h"

#include <dlfcn.h>
#include <libpmem.h>

#include <atomic>
#include <stdexcept>
#include <thread>

#include "meters.h"

namespace mckv::bench {
namespace {

using namespace std::chrono_literals;

std::atomic<Delay> current_delay = Delay::none;
std::atomic<bool> delay_felt = false;

template <class Function>
Function* real_function(const char* name) {
  return reinterpret_cast<Function*>(::dlsym(RTLD_NEXT, name));
}

void wait_out(Delay delay) {
  // Written once, so that writers do not pass its cache line to and fro.
  if (!delay_felt) delay_felt = true;
  if (delay == Delay::drain_spins_2_us) {
    for (const auto end = Clock::now() + 2us; Clock::now() < end;) continue;
  } else {
    std::this_thread::sleep_for(delay == Delay::drain_sleeps_100_us ? 100us : 10ms);
  }
}

}  // namespace

SlowMedium::SlowMedium(Delay delay) : delay_(delay) {
  delay_felt = false;
  current_delay = delay;
}

SlowMedium::~SlowMedium() { current_delay = Delay::none; }

void SlowMedium::require_felt() const {
  if (delay_ == Delay::none || delay_felt) return;
  throw std::runtime_error("the store never called the function of libpmem that was slowed");
}

extern "C" void pmem_drain() {
  static auto* const real = real_function<void()>("pmem_drain");
  real();
  const Delay delay = current_delay;
  if (delay == Delay::drain_spins_2_us || delay == Delay::drain_sleeps_100_us) wait_out(delay);
}

extern "C" int pmem_msync(const void* addr, std::size_t len) {
  static auto* const real = real_function<int(const void*, std::size_t)>("pmem_msync");
  if (current_delay == Delay::sync_sleeps_10_ms) wait_out(Delay::sync_sleeps_10_ms);
  return real(addr, len);
}

}  // namespace mckv::bench
