#pragma once

#include <array>
#include <cstddef>
#include <memory>
#include <utility>

#include "base/coding.h"
#include "base/immovable.h"

namespace mckv::detail {

/// Owns objects of any types that all end together, the newest first. They lie in its own bytes
/// while those last, and then on the heap. For one thread.
template <std::size_t inline_bytes>
class Arena : Immovable {
 public:
  Arena() {}  // NOLINT(*-use-equals-default, *-member-init): its bytes must not be cleared.
  ~Arena() { clear(); }

  template <class T, class... Arguments>
  T& make(Arguments&&... arguments) {
    constexpr std::size_t size_bytes = round_up(sizeof(Held<T>), alignof(std::max_align_t));
    static_assert(alignof(T) <= alignof(std::max_align_t));
    Held<T>* held = nullptr;
    if (used_bytes_ + size_bytes <= inline_bytes) [[likely]] {
      held = new (&bytes_[used_bytes_]) Held<T>(std::forward<Arguments>(arguments)...);
      held->end = [](Link* link) { std::destroy_at(static_cast<Held<T>*>(link)); };
      used_bytes_ += size_bytes;
    } else {
      held = new Held<T>(std::forward<Arguments>(arguments)...);
      held->end = [](Link* link) { delete static_cast<Held<T>*>(link); };
    }
    held->older = std::exchange(newest_, held);
    return held->object;
  }

  void clear() noexcept {
    while (Link* const link = newest_) {
      newest_ = link->older;
      link->end(link);
    }
    used_bytes_ = 0;
  }

 private:
  struct Link {
    Link* older = nullptr;
    void (*end)(Link*) = nullptr;
  };
  template <class T>
  struct Held : Link {
    template <class... Arguments>
    explicit Held(Arguments&&... arguments) : object(std::forward<Arguments>(arguments)...) {}
    T object;
  };

  Link* newest_ = nullptr;
  std::size_t used_bytes_ = 0;
  alignas(std::max_align_t) std::array<std::byte, inline_bytes> bytes_;
};

}  // namespace mckv::detail
