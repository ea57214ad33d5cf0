#include "log.h"

#include <cstdarg>
#include <cstdio>

namespace mckv::adapter {
namespace {

/// The shared LevelDB does not export `leveldb::Log`.
[[gnu::format(printf, 2, 3)]] void print_to(leveldb::Logger* logger, const char* format, ...) {
  std::va_list arguments;
  va_start(arguments, format);
  logger->Logv(format, arguments);
  va_end(arguments);
}

}  // namespace

Log::Log(leveldb::Logger* logger, const std::filesystem::path& directory) : logger_(logger) {
  if (!directory.empty()) file_ = std::filesystem::absolute(directory / "LOG");
}

void Log::say(const std::string& line) const {
  if (logger_ != nullptr) return print_to(logger_, "%s", line.c_str());
  std::fprintf(stderr, "%s\n", line.c_str());
  // Lines are rare, so an open database spends no descriptor on them.
  if (std::FILE* const file = file_.empty() ? nullptr : std::fopen(file_.c_str(), "ae")) {
    std::fprintf(file, "%s\n", line.c_str());
    std::fclose(file);
  }
}

}  // namespace mckv::adapter
