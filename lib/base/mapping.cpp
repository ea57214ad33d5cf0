#include "base/mapping.h"

#include <sys/mman.h>

#include <cerrno>

#include "base/coding.h"
#include "base/error.h"

namespace mckv::detail {

Mapping::~Mapping() {
  if (data_ != nullptr) ::munmap(data_, size_bytes_);
}

Mapping Mapping::anonymous(std::size_t size_bytes) {
  constexpr std::size_t huge_page_bytes = 2 * mib;
  const bool huge = size_bytes >= huge_page_bytes;
  // The kernel aligns a mapping of whole huge pages.
  if (huge) size_bytes = round_up(size_bytes, huge_page_bytes);
  void* data =
      ::mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data == MAP_FAILED) fail_system(errno, "map memory for the root");
  if (huge) ::madvise(data, size_bytes, MADV_HUGEPAGE);  // Only advice.
  return {data, size_bytes};
}

}  // namespace mckv::detail
