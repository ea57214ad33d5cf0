// What a workload did to its files, in the order in which it did it.
#pragma once

#include <atomic>
#include <cstdint>
#include <string>
#include <vector>

namespace mckv::test {

/// One clock for traces and for the histories that they are judged by. No two readings are equal.
inline std::uint64_t tick() {
  static std::atomic<std::uint64_t> clock = 0;
  return ++clock;
}

/// A file's number, from 0; or one of these.
using FileId = int;
inline constexpr FileId no_file = -1;
inline constexpr FileId a_directory = -2;

/// Return addresses, innermost first.
using Stack = std::vector<void*>;

struct Event {
  enum class Kind {
    store,           ///< `text` is now the whole lines at `offset` of `file`.
    resize,          ///< `file` is now `size_bytes` long.
    name,            ///< The path `text` now names `file`.
    flush,           ///< `thread` has begun to write back a range of `file`.
    fence,           ///< What `thread` has flushed is durable.
    sync_pages,      ///< A range of `file` is durable.
    sync_file,       ///< All of `file` is durable, with its length.
    sync_directory,  ///< The names in the directory `text` are durable.
    crash_point,     ///< The power may fail here, at `time`.
  };

  Kind kind;
  FileId file = no_file;
  std::size_t offset = 0;
  std::size_t size_bytes = 0;
  std::string text{};
  int thread = 0;
  std::uint64_t time = 0;
  Stack stack{};  ///< Of the call, for `flush` and the kinds after it.
};

using Trace = std::vector<Event>;

}  // namespace mckv::test
