#include "base/hash.h"

#include <sys/random.h>

#include <cerrno>

#include "base/error.h"

namespace mckv::detail {

std::uint64_t random_id() {
  std::uint64_t id = 0;
  while (::getrandom(&id, sizeof id, 0) < 0) {
    if (errno != EINTR) fail_system(errno, "draw a random identity");
  }
  return id;
}

}  // namespace mckv::detail
