// How a command fails: it throws, and `main` prints the message and exits with the status.
#pragma once

#include <mckv/status.h>

#include <cstdint>
#include <stdexcept>
#include <string>
#include <utility>

namespace mckv::cli {

enum class Exit : std::uint8_t {
  done = 0,
  absent_or_damaged = 1,
  bad_input = 2,
  unusable = 3,
  interrupted = 130,  ///< Stands in for the signal, by which `main` ends the process.
};

class Failure : public std::runtime_error {
 public:
  Failure(Exit exit, const std::string& message) : std::runtime_error(message), exit_(exit) {}
  [[nodiscard]] Exit exit() const noexcept { return exit_; }

 private:
  Exit exit_;
};

/// Arguments that do not go together. The message is followed by where to find the command's help.
class Misuse : public Failure {
 public:
  explicit Misuse(const std::string& cause) : Failure(Exit::bad_input, cause) {}
};

/// Throws unless `status` is ok. `invalid_argument` exits with `if_invalid`. A read that meets
/// damage exits with `unusable`, so that no script takes it for an absent key.
inline void require(const Status& status, Exit if_invalid = Exit::bad_input) {
  if (status.ok()) return;
  std::string message = status.message();
  if (status.code() == Code::corruption) {
    message += "\n`mckv check` lists the damage, and `mckv recover --into` salvages the rest.";
  }
  throw Failure(status.code() == Code::invalid_argument ? if_invalid : Exit::unusable, message);
}

template <class T>
T require(Result<T> result, Exit if_invalid = Exit::bad_input) {
  require(result.status(), if_invalid);
  return std::move(result).value();
}

}  // namespace mckv::cli
