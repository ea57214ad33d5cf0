// Where the adapter says what LevelDB's interface gives it no way to return.
#pragma once

#include <leveldb/env.h>

#include <cstdarg>
#include <cstdio>

namespace mckv::adapter {

/// Writes a line to the program's log or, if it has none, to standard error. The shared LevelDB
/// does not export `leveldb::Log`.
[[gnu::format(printf, 2, 3)]] inline void say(leveldb::Logger* log, const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  if (log != nullptr) {
    log->Logv(format, arguments);
  } else {
    std::vfprintf(stderr, format, arguments);
    std::fputc('\n', stderr);
  }
  va_end(arguments);
}

}  // namespace mckv::adapter
