#pragma once

#include <mckv/db.h>

#include <cstdint>
#include <string_view>
#include <utility>

#include "base/text.h"
#include "commands/commands.h"

namespace mckv::cli {

enum class Access : std::uint8_t { read, write, create };

inline Db open_store(const Arguments& arguments, Access access) {
  Options options = arguments.store;
  options.read_only = access == Access::read;
  options.create_if_missing = access == Access::create;
  // The options are already checked, so an invalid argument is a directory that is no store.
  return require(Db::open(arguments.directory, options), Exit::unusable);
}

/// As `require`, for a call that gives `not_found` if there is no such keyspace.
inline void require_keyspace(const Status& status, std::string_view name) {
  if (status.code() == Code::not_found) {
    throw Failure(Exit::absent_or_damaged, "the keyspace " + quote(name) + " is absent");
  }
  require(status);
}

/// The one that `--keyspace` names, or else the default one. It is never created.
inline Keyspace chosen_keyspace(const Db& db, const Arguments& arguments) {
  const std::string name = arguments.keyspace.value_or("");
  Result<Keyspace> found = db.find_keyspace(name);
  require_keyspace(found.status(), name);
  return *std::move(found);
}

}  // namespace mckv::cli
