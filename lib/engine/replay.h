// Turning the logs that a writer left back into memtables.
#pragma once

#include <cstdint>

#include "engine/engine.h"

namespace mckv::detail {

struct Replayed {
  std::uint64_t records = 0;
  /// Something had been written after the last whole write.
  bool torn_tail = false;
};

/// Seals what the logs hold, or gives `corruption`. Unless the store is read-only it then makes
/// that durable, closes each log where it stopped, drops those that are left, and lets the medium
/// be changed.
Replayed replay(Engine& engine);

}  // namespace mckv::detail
