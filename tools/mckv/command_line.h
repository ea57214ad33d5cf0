#pragma once

#include <optional>

#include "commands/commands.h"

namespace mckv::cli {

struct Invocation {
  /// Runs the command.
  Exit operator()() const;

  std::string command;
  Exit (*run)(const Arguments&) = nullptr;
  Arguments arguments;
};

/// Nothing if it has answered `--help` or `--version`. Throws `Failure` for bad usage.
std::optional<Invocation> parse_command_line(int argc, const char* const* argv);

}  // namespace mckv::cli
