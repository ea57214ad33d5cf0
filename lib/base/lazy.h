#pragma once

#include <atomic>
#include <memory>

#include "base/immovable.h"

namespace mckv::detail {

/// An immutable value that is made when it is first needed. Safe from any thread, and nobody waits:
/// threads that come together each make one, and all use the first.
template <class T>
class Lazy : Immovable {
 public:
  Lazy() = default;
  ~Lazy() { const std::unique_ptr<const T> owned(value_.load()); }

  template <class Make>
  const T& get(const Make& make) const {
    const T* value = value_.load();
    return value != nullptr ? *value : install(make);
  }

 private:
  template <class Make>
  [[gnu::noinline]] const T& install(const Make& make) const {
    auto made = std::make_unique<const T>(make());
    const T* value = nullptr;
    return value_.compare_exchange_strong(value, made.get()) ? *made.release() : *value;
  }

  mutable std::atomic<const T*> value_ = nullptr;  // Owned.
};

}  // namespace mckv::detail
