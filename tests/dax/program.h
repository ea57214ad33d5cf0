// How the programs of this folder fail: they print the cause, and stop without closing anything.
#pragma once

#include <mckv/status.h>

#include <cstdlib>
#include <iostream>
#include <string>
#include <utility>

namespace mckv::test {

[[noreturn]] inline void fail(const std::string& cause) {
  std::cerr << cause + '\n';
  std::_Exit(1);
}

/// The message starts with the code's name, for the scripts to match.
inline void must(const Status& status) {
  if (!status.ok()) fail(std::string(to_string(status.code())) + ": " + status.message());
}

template <class T>
T must(Result<T> result) {
  must(result.status());
  return *std::move(result);
}

}  // namespace mckv::test
