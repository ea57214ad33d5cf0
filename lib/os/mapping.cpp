#include "os/mapping.h"

#include <sys/mman.h>
#include <unistd.h>

#include <cerrno>
#include <memory>

#include "base/coding.h"
#include "base/error.h"

namespace mckv::detail {

constexpr int zero_flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;

std::size_t system_page_bytes() noexcept { return static_cast<std::size_t>(::getpagesize()); }

void advise(std::string_view bytes, int advice) noexcept {
  const auto address = reinterpret_cast<std::uintptr_t>(bytes.data());
  const std::uintptr_t begin = round_down(address, system_page_bytes());
  ::madvise(reinterpret_cast<void*>(begin), address + bytes.size() - begin, advice);
}

Mapping::~Mapping() {
  if (data_ != nullptr) ::munmap(data_, size_bytes_);
}

Mapping Mapping::anonymous(std::size_t size_bytes) {
  const bool huge = size_bytes >= huge_page_bytes;
  // The kernel aligns a mapping of whole huge pages.
  if (huge) size_bytes = round_up(size_bytes, huge_page_bytes);
  void* data =
      ::mmap(nullptr, size_bytes, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (data == MAP_FAILED) fail_system(errno, "map memory for the root");
  if (huge) ::madvise(data, size_bytes, MADV_HUGEPAGE);  // Only advice.
  return {data, size_bytes};
}

Mapping Mapping::zeros(std::size_t size_bytes) {
  void* data = ::mmap(nullptr, size_bytes, PROT_READ, zero_flags, -1, 0);
  if (data == MAP_FAILED) fail_system(errno, "map a pool");
  return {data, size_bytes};
}

bool Mapping::try_cover_with_zeros(void* at, std::size_t size_bytes) noexcept {
  return ::mmap(at, size_bytes, PROT_READ, zero_flags | MAP_FIXED, -1, 0) != MAP_FAILED;
}

void Mapping::cover_with_zeros(void* at, std::size_t size_bytes) {
  if (!try_cover_with_zeros(at, size_bytes)) fail_system(errno, "map a pool");
}

void* Mapping::aligned_hint(std::size_t size_bytes) {
  const std::size_t room_bytes = size_bytes + huge_page_bytes;
  void* room = ::mmap(nullptr, room_bytes, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  if (room == MAP_FAILED) return nullptr;
  ::munmap(room, room_bytes);
  std::size_t left_bytes = room_bytes;
  return std::align(huge_page_bytes, size_bytes, room, left_bytes);
}

}  // namespace mckv::detail
