// This file alone is compiled for AVX2. It must include nothing that defines an inline function
// which others could come to share; xxHash's are all static.
#define XXH_INLINE_ALL
#include <xxhash.h>

namespace mckv::detail {

XXH64_hash_t hash_with_avx2(const char* data, size_t size_bytes) {
  return XXH3_64bits(data, size_bytes);
}

}  // namespace mckv::detail
