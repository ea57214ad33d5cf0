// Shared objects by number, for a holder that must not keep one alive. Safe from any thread.
#pragma once

#include <cstdint>
#include <map>
#include <memory>
#include <utility>

#include "base/sync.h"

namespace mckv::detail {

template <class T>
class Registry {
 public:
  /// No number is given twice.
  std::uint64_t add(std::shared_ptr<T> object) {
    const Lock lock(mutex_);
    objects_.emplace(++last_number_, std::move(object));
    return last_number_;
  }

  void remove(std::uint64_t number) noexcept {
    const Lock lock(mutex_);
    objects_.erase(number);
  }

  /// Null once it has been removed.
  std::shared_ptr<T> find(std::uint64_t number) noexcept {
    const Lock lock(mutex_);
    const auto found = objects_.find(number);
    return found == objects_.end() ? nullptr : found->second;
  }

 private:
  Mutex mutex_;
  std::map<std::uint64_t, std::shared_ptr<T>> objects_ MCKV_GUARDED_BY(mutex_);
  std::uint64_t last_number_ MCKV_GUARDED_BY(mutex_) = 0;
};

}  // namespace mckv::detail
