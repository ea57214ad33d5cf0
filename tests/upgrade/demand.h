// How the programs in this folder fail: by an exception that names the cause.
#pragma once

#include <mckv/status.h>

#include <stdexcept>
#include <string>
#include <utility>

namespace mckv::test {

inline void demand(bool holds, const std::string& otherwise) {
  if (!holds) throw std::runtime_error(otherwise);
}

inline void demand(const Status& status) {
  if (status.ok()) return;
  throw std::runtime_error(std::string(to_string(status.code())) + ": " + status.message());
}

template <class T>
T demand(Result<T> result) {
  demand(result.status());
  return *std::move(result);
}

}  // namespace mckv::test
