#pragma once

#include <map>

#include "recovery/salvage.h"

namespace mckv::detail {

/// Works out the keyspaces of a damaged store. A name is in two records, and either will do; keys
/// that have lost both are kept under a name that is made up.
class NameSalvage {
 public:
  /// Call for each live record. Returns false for the store's own, which `finish` writes anew.
  bool notice(std::string_view key, std::string_view value);
  void finish(Salvaged& salvaged, const PutEntry& put) const;

 private:
  struct Traces {
    std::optional<std::string> name;
    bool has_keys = false;
    bool is_compressed = false;
  };

  std::map<Prefix, Traces> traces_;
  Prefix last_;      // The highest that is known to have been given out.
  Prefix previous_;  // Of the last of the users' keys.
};

}  // namespace mckv::detail
