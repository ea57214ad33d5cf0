#include "base/hash.h"

#include <sys/random.h>

#include <cerrno>

#include "base/error.h"

namespace mckv::detail {

XXH64_hash_t hash_with_avx2(const char* data, std::size_t size_bytes);

std::uint64_t hash_long(std::string_view bytes) {
#ifdef __x86_64__
  if (__builtin_cpu_supports("avx2")) return hash_with_avx2(bytes.data(), bytes.size());
#endif
  return XXH3_64bits(bytes.data(), bytes.size());
}

std::uint64_t random_id() {
  std::uint64_t id = 0;
  while (::getrandom(&id, sizeof id, 0) < 0) {
    if (errno != EINTR) fail_system(errno, "draw a random identity");
  }
  return id;
}

}  // namespace mckv::detail
