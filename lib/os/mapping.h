#pragma once

#include <cstddef>
#include <string_view>
#include <utility>

namespace mckv::detail {

/// The unit of a mapping, which may be larger than the store's page.
std::size_t system_page_bytes() noexcept;
/// `madvise` of the system's pages that `bytes` touches. The kernel is free to refuse.
void advise(std::string_view bytes, int advice) noexcept;

/// Owns a range that `mmap` returned.
class Mapping {
 public:
  Mapping() = default;
  Mapping(void* data, std::size_t size_bytes)
      : data_(static_cast<char*>(data)), size_bytes_(size_bytes) {}
  Mapping(Mapping&& other) noexcept
      : data_(std::exchange(other.data_, nullptr)),
        size_bytes_(std::exchange(other.size_bytes_, 0)) {}
  Mapping& operator=(Mapping&& other) noexcept {
    std::swap(data_, other.data_);
    std::swap(size_bytes_, other.size_bytes_);
    return *this;
  }
  ~Mapping();

  /// Zeroed DRAM, which costs nothing until it is touched, in huge pages if it is large.
  static Mapping anonymous(std::size_t size_bytes);
  /// Zeros that may only be read, and take no memory however many are.
  static Mapping zeros(std::size_t size_bytes);
  /// Puts such zeros in the place of whole pages of a mapping.
  static void cover_with_zeros(void* at, std::size_t size_bytes);
  /// The same for a signal handler. Returns whether it could.
  static bool try_cover_with_zeros(void* at, std::size_t size_bytes) noexcept;
  /// An address for `mmap` that starts a huge page and was free just now; or null.
  static void* aligned_hint(std::size_t size_bytes);

  [[nodiscard]] char* data() const { return data_; }
  [[nodiscard]] std::size_t size_bytes() const { return size_bytes_; }

 private:
  char* data_ = nullptr;
  std::size_t size_bytes_ = 0;
};

}  // namespace mckv::detail
