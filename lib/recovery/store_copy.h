#pragma once

#include <filesystem>

#include "engine/engine.h"
#include "pool/directory.h"

namespace mckv::detail {

/// A new store that a backup or a salvage fills. Until `finish` returns, its directory is marked as
/// incomplete and does not open. For one thread.
class StoreCopy {
 public:
  /// `directory` must be absent or empty. The copy has the shape of `original`, and nobody may read
  /// it who may not read that.
  StoreCopy(const std::filesystem::path& directory, const Storage& original)
      : StoreCopy(directory, original.shape(), original.readers()) {}
  StoreCopy(const std::filesystem::path& directory, Shape shape, mode_t readers);

  /// It has a stored key. Fastest in key order. Feeds are left out.
  void put(const Entry& entry) {
    if (!entry.key.starts_with(feeds_key)) engine_.write_one(entry);
  }
  void finish();

 private:
  /// The directory, marked while this lives. If the copy fails, it is left empty for another try.
  class Target : public Directory {
   public:
    Target(const std::filesystem::path& path, mode_t readers);
    ~Target();

    bool filled = false;
  };

  mode_t readers_;
  Target target_;
  Engine engine_;
};

}  // namespace mckv::detail
