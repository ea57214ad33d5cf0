#pragma once

#include <cstdio>
#include <memory>
#include <string>
#include <string_view>

#include "formats/format.h"

namespace mckv::cli {

/// Keys and values that wait in a temporary file, which has no name and so is never left behind.
class Spool {
 public:
  /// `advice` follows the cause of a failure.
  explicit Spool(std::string advice);

  void add(const Record& record);
  /// Gives `sink` all that was added, in order.
  void replay(const Sink& sink);

 private:
  void write_field(std::string_view bytes);
  /// False at the end.
  bool read_field(std::string& bytes);
  [[noreturn]] void fail() const;

  std::string directory_;
  std::string advice_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> file_;
};

}  // namespace mckv::cli
