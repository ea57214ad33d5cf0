#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

#include "formats/format.h"

namespace mckv::cli {

/// A LevelDB database, read with no change to any of its files. While this lives LevelDB's own
/// programs cannot open it. Failures are thrown.
class LevelDbDirectory {
 public:
  using Visit = std::function<void(std::string_view key, std::string_view value)>;

  explicit LevelDbDirectory(const std::filesystem::path& path);

  /// Visits the records in key order, with every checksum verified. `scratch` must be an empty
  /// folder, with room for what the database has in its log.
  void read(const std::filesystem::path& scratch, const Visit& visit) const;

 private:
  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> lock_{nullptr, std::fclose};
};

/// Makes a LevelDB database of `records`, which must be in key order, in the empty `folder`. Then
/// it opens that again, and compares it with them. It syncs nothing. Failures are thrown.
void write_leveldb(const std::filesystem::path& folder, const Records& records);

}  // namespace mckv::cli
