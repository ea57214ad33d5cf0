#include "base/fork.h"

#include <pthread.h>

#include "base/error.h"

namespace mckv::detail {

ForkWatch::ForkWatch() : forks_at_birth_(forks) {
  [[maybe_unused]] static const bool watching = [] {
    const int error = ::pthread_atfork(nullptr, nullptr, [] { ++forks; });
    if (error != 0) fail_system(error, "watch for fork");
    return true;
  }();
}

}  // namespace mckv::detail
