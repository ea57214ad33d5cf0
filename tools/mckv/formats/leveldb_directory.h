#pragma once

#include <cstdio>
#include <filesystem>
#include <functional>
#include <memory>
#include <string_view>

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
  [[nodiscard]] std::filesystem::perms file_permissions() const {
    return std::filesystem::status(path_ / "CURRENT").permissions();
  }

 private:
  std::filesystem::path path_;
  std::unique_ptr<std::FILE, int (*)(std::FILE*)> lock_{nullptr, std::fclose};
};

}  // namespace mckv::cli
