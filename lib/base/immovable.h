#pragma once

namespace mckv::detail {

/// An empty base for a class that can be neither copied nor moved.
class Immovable {
 public:
  Immovable() = default;
  Immovable(const Immovable&) = delete;
  Immovable& operator=(const Immovable&) = delete;
};

}  // namespace mckv::detail
