#pragma once

#include <array>
#include <filesystem>
#include <memory>
#include <optional>

#include "pool/directory.h"
#include "pool/pool_file.h"
#include "pool/sharing.h"

namespace mckv::detail {

/// The pool files of a store that another process may be writing, mapped for reading. Beside those
/// of `Storage`, its members are for one thread at a time.
class FollowedStorage final : public Storage {
 public:
  /// Gives `busy` beside a writer of the first release.
  explicit FollowedStorage(const std::filesystem::path& path);

  /// The store at one moment.
  struct Sight {
    std::uint64_t bell = 0;
    bool has_writer = false;
    /// If it has a writer, the commit's runs and logs have every write up to this.
    std::uint64_t clock = 0;
    Commit commit;
    Pin pin;
  };
  /// Pins the latest commit, and maps all that it names.
  Sight look();
  /// Maps the pools that have come, and lets go of those that have gone.
  void update_pools();
  /// Makes durable whatever a writer that died has left in the files.
  void sync_files() const;

  [[nodiscard]] const Directory& directory() const { return directory_; }
  [[nodiscard]] Sharing* sharing() const override { return &*sharing_; }
  FollowedStorage* followed() override { return this; }
  void grow(std::size_t wanted_bytes) override;
  void make_readable(Extent extent) override;
  [[nodiscard]] mode_t readers() const override;
  [[nodiscard]] std::uint64_t file_bytes() const override;
  void unlock() noexcept override;
  [[nodiscard]] Location locate_region(std::size_t number) const override {
    return {PoolFile::name(number), PoolFile::region_offset};
  }

 private:
  /// False if there is no next one.
  bool add_next_pool();
  [[nodiscard]] bool has_first_version() const;
  void keep_first_release_out();

  Directory directory_;
  std::array<std::unique_ptr<PoolFile>, max_regions> pools_;
  mutable std::optional<Sharing> sharing_;
  std::optional<FileLock> first_release_lock_;
  std::optional<std::uint64_t> first_bell_;
};

}  // namespace mckv::detail
