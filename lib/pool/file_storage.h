#pragma once

#include <array>
#include <memory>
#include <optional>
#include <span>

#include "pool/directory.h"
#include "pool/pool_file.h"
#include "pool/sharing.h"

namespace mckv::detail {

/// The pool files of a directory, mapped: what a writer, a reader and a follower have in common.
class FileStorage : public Storage {
 public:
  [[nodiscard]] const Directory& directory() const { return directory_; }
  /// Makes durable whatever a writer that died has left in the files. `msync` would do nothing to a
  /// mapping of a file that was opened only for reading.
  void sync_files() const {
    for (const auto& pool : pools()) pool->file().sync(File::Mount::maybe_read_only);
  }

  void make_readable(Extent extent) final { backing(extent).make_readable(extent); }
  [[nodiscard]] Sharing* sharing() const final { return sharing_.get(); }
  [[nodiscard]] mode_t readers() const final {
    const Lock lock(regions_mutex_);
    return directory_.readers();
  }
  [[nodiscard]] std::uint64_t file_bytes() const final {
    const Lock lock(regions_mutex_);
    std::uint64_t total_bytes = 0;
    for (const auto& pool : pools()) total_bytes += pool->file().allocated_bytes();
    return total_bytes;
  }
  void unlock() noexcept final {
    for (const auto& pool : pools()) pool->modification_time().finish();
    if (sharing_) sharing_->close();
    if (own_directory_) own_directory_->unlock();
  }
  [[nodiscard]] Location locate_region(std::size_t number) const final {
    return {PoolFile::name(number), PoolFile::region_offset};
  }

 protected:
  FileStorage(const std::filesystem::path& path, Directory::Access access)
      : directory_(own_directory_.emplace(path, access)) {}
  /// `directory` must outlive this, which does not unlock it.
  explicit FileStorage(Directory& directory) : directory_(directory) {}

  /// Those that are regions.
  [[nodiscard]] std::span<const std::unique_ptr<PoolFile>> pools() const {
    return {pools_.data(), region_count()};
  }
  [[nodiscard]] Backing& backing(Extent extent) const { return pools_[extent.region]->backing(); }
  void add_pool(std::unique_ptr<PoolFile> pool) {
    if (pool->device().is_cached()) set_reads_by_page();
    add_region((pools_[region_count()] = std::move(pool))->region());
  }
  void share_as(Sharing::Role role) {
    sharing_ = std::make_unique<Sharing>(directory_.first_pool_locks(), region(0), role);
  }

  std::optional<Directory> own_directory_;
  Directory& directory_;
  std::array<std::unique_ptr<PoolFile>, max_regions> pools_;
  std::unique_ptr<Sharing> sharing_;
};

}  // namespace mckv::detail
