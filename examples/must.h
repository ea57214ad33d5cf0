// The examples' one way to handle an error: say its cause and stop. An application can do better.
#pragma once

#include <mckv/status.h>

#include <cstdio>
#include <cstdlib>
#include <utility>

inline void must(const mckv::Status& status) {
  if (status.ok()) return;
  std::fprintf(stderr, "%s\n", status.message().c_str());
  std::_Exit(1);
}

template <class T>
T must(mckv::Result<T> result) {
  must(result.status());
  return *std::move(result);
}
