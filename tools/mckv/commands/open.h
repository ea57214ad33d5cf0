#pragma once

#include <mckv/db.h>

#include <algorithm>
#include <chrono>
#include <cstdint>
#include <string_view>
#include <thread>
#include <utility>

#include "base/text.h"
#include "commands/commands.h"

namespace mckv::cli {

enum class Access : std::uint8_t { read, write, create };

/// Calls `attempt` until its outcome is not `busy`, or the time of `--wait` is up.
auto with_patience(const Arguments& arguments, const auto& attempt) {
  constexpr std::chrono::microseconds longest_nap{20'000};
  const auto deadline = std::chrono::steady_clock::now() + arguments.wait;
  for (std::chrono::microseconds nap{200};; nap = std::min(2 * nap, longest_nap)) {
    auto outcome = attempt();
    Code code{};
    if constexpr (requires { outcome.status(); }) {
      code = outcome.status().code();
    } else {
      code = outcome.code();
    }
    if (code != Code::busy || std::chrono::steady_clock::now() >= deadline) return outcome;
    std::this_thread::sleep_for(nap);
  }
}

inline Db open_store(const Arguments& arguments, Access access) {
  Options options = arguments.store;
  options.create_if_missing = access == Access::create;
  const auto open = [&] {
    return access == Access::read ? Db::follow(arguments.directory)
                                  : Db::open(arguments.directory, options);
  };
  // The options are already checked, so an invalid argument is a directory that is no store.
  return require(with_patience(arguments, open), Exit::unusable);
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
