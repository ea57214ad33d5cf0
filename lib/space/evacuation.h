#pragma once

#include "space/space.h"

namespace mckv::detail {

/// While one lives, the regions from some number on are being emptied: their free pages are handed
/// out only if the others have none, which calls it off. One at a time for a space.
class Evacuation : Immovable {
 public:
  /// Of as many regions as the store can do without, keeping at least the first `least_regions`.
  /// `spare_bytes` is what it wants free besides the pages in use.
  Evacuation(Space& space, std::size_t spare_bytes, std::size_t least_regions);
  ~Evacuation();

  /// Has the storage give up the regions at its end that are now empty. A page is freed only once
  /// no durable commit names it and no reader can reach it, so nothing else has to be waited for.
  void remove_vacant();

 private:
  [[nodiscard]] bool last_is_vacant() const MCKV_REQUIRES(space_.growth_mutex_);

  Space& space_;
};

}  // namespace mckv::detail
