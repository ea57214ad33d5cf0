// The work on a directory throws its failures, and the entry points return them.
#pragma once

#include <mckv/status.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace mckv::adapter {

struct Failure : std::runtime_error {
  Failure(Code its_code, const std::string& cause) : runtime_error(cause), code(its_code) {}

  Code code;
};

inline void require(const Status& status) {
  if (!status.ok()) throw Failure(status.code(), status.message());
}

template <class T>
T require(Result<T> result) {
  require(result.status());
  return *std::move(result);
}

}  // namespace mckv::adapter
