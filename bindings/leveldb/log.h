// Where the adapter says what LevelDB's interface gives it no way to return.
#pragma once

#include <leveldb/env.h>

#include <filesystem>
#include <string>

namespace mckv::adapter {

/// Safe from any thread.
class Log {
 public:
  /// Lines go to `logger`, the program's own. If that is null they go to standard error and, unless
  /// `directory` is empty, to the file `LOG` there.
  explicit Log(leveldb::Logger* logger, const std::filesystem::path& directory = {});

  void say(const std::string& line) const;

 private:
  leveldb::Logger* logger_;
  std::filesystem::path file_;  // Absolute, since the program may change its working directory.
};

}  // namespace mckv::adapter
