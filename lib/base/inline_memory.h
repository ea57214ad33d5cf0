#pragma once

#include <array>
#include <cstddef>
#include <functional>
#include <memory>
#include <memory_resource>

#include "base/immovable.h"

namespace mckv::detail {

/// Gives out its own bytes first, once each, and then the heap's. So containers that stay small
/// allocate nothing, and those that grow free what they no longer use. For one thread, and for
/// types that need no more alignment than `new` gives.
template <std::size_t inline_bytes>
class InlineMemory final : public std::pmr::memory_resource, Immovable {
  void* do_allocate(std::size_t size_bytes, std::size_t alignment) override {
    void* place = bytes_.data() + (inline_bytes - free_bytes_);
    if (size_bytes == 0 || std::align(alignment, size_bytes, place, free_bytes_) == nullptr)
      return ::operator new(size_bytes);
    free_bytes_ -= size_bytes;
    return place;
  }
  void do_deallocate(void* place, std::size_t /*size_bytes*/, std::size_t /*alignment*/) override {
    const std::less<const void*> below;
    if (below(place, bytes_.data()) || !below(place, bytes_.data() + inline_bytes))
      ::operator delete(place);
  }
  [[nodiscard]] bool do_is_equal(const memory_resource& other) const noexcept override {
    return this == &other;
  }

  std::size_t free_bytes_ = inline_bytes;
  std::array<std::byte, inline_bytes> bytes_;
};

}  // namespace mckv::detail
