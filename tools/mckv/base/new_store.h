#pragma once

#include <mckv/db.h>

#include <filesystem>
#include <optional>

namespace mckv::cli {

/// A store that appears in its directory only when it is whole. Until then it is built in a folder
/// inside, which is removed if this is destroyed first. Failures are thrown.
class NewStore {
 public:
  /// `directory` must be absent or empty, and lie outside `source`. If it is made, it gets the
  /// permissions of `source`.
  NewStore(const std::filesystem::path& directory, const std::filesystem::path& source,
           const Options& options);

  Db& db() { return *db_; }
  /// An empty folder that lasts as long as this does.
  [[nodiscard]] std::filesystem::path scratch() const { return site_.work / "scratch"; }
  /// Nobody else will get more than `permissions` on its files.
  void finish(std::filesystem::perms permissions);

 private:
  struct Site {
    ~Site();

    std::filesystem::path directory;
    bool made = false;
    std::filesystem::path work{};
  };

  Site site_;
  std::optional<Db> db_;
};

}  // namespace mckv::cli
