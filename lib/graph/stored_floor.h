// The floor as the first region holds it.
#pragma once

#include <string_view>

#include "graph/floor.h"
#include "pool/storage.h"

namespace mckv::detail {

struct StoredFloor {
  /// A writer may be storing the next meanwhile. What is damaged counts as never stored.
  static StoredFloor load(const Storage& storage) noexcept;
  /// The bytes that hold it.
  static std::string_view place(const Storage& storage);
  /// Copies it to the medium as the next one. In case that is torn it leaves whole the last one,
  /// and those in the two `spared` slots.
  void store(const Storage& storage, std::array<std::size_t, 2> spared) noexcept;

  /// Goes up whenever another is stored, by this release or by 1.1.
  [[nodiscard]] std::uint64_t edition() const {
    return serial + static_cast<std::uint64_t>(plain_time);
  }

  /// That of what `load` would give, unless one is damaged or is being stored.
  static std::uint64_t newest_edition(const Storage& storage) noexcept;

  static constexpr std::size_t slots = 4;
  std::size_t slot = 0;
  Floor floor;
  std::uint64_t serial = 0;
  /// Release 1.1 stored only a time. It counts for every copy, until a floor takes it in.
  WallTime plain_time = 0;
  /// The store's time, if it has been given one; or 0 while it goes by the system's clock.
  WallTime given_time = 0;
};

}  // namespace mckv::detail
