#pragma once

#include <cstddef>
#include <utility>

namespace mckv::detail {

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
  /// An address for `mmap` that starts a huge page and was free just now; or null.
  static void* aligned_hint(std::size_t size_bytes);

  [[nodiscard]] char* data() const { return data_; }
  [[nodiscard]] std::size_t size_bytes() const { return size_bytes_; }

 private:
  char* data_ = nullptr;
  std::size_t size_bytes_ = 0;
};

}  // namespace mckv::detail
