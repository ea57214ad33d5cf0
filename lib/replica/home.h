// A member's directory: its store in `store/`, and its log in `log/`.
#pragma once

#include <filesystem>

#include "replica/folder.h"
#include "replica/state_machine.h"

namespace mckv::replica {

/// An open directory. The store's lock keeps it from anyone else.
struct Home {
  /// Makes it if need be, and upgrades one of release 1.1. A new one has no log yet.
  Home(const std::filesystem::path& directory, Id id, const Options& options);

  Db db;
  Folder folder;
  StateMachine machine;
};

/// As `Replica::found`.
void found(const std::filesystem::path& directory, const Member& self,
           const std::filesystem::path& source);

Stamp random_stamp();

}  // namespace mckv::replica
