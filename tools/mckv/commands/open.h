#pragma once

#include <mckv/db.h>

#include <cstdint>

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

}  // namespace mckv::cli
