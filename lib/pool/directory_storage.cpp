#include "pool/directory_storage.h"

#include <unistd.h>

#include <algorithm>
#include <optional>

#include "base/error.h"
#include "pool/pool_file.h"

namespace mckv::detail {
namespace {

constexpr std::size_t first_pool_bytes = 32 * mib;
/// PMDK allocates the whole of a new pool, which takes time and needs the room.
constexpr std::size_t largest_doubling_bytes = 256 * mib;

class DirectoryStorage final : public Storage {
 public:
  DirectoryStorage(const std::filesystem::path& path, const Options& options)
      : options_(options), directory_(own_directory_.emplace(path, access(options))) {
    const auto pools = directory_.list_store(access(options) == Directory::Access::create).pools;
    for (const std::size_t number : pools) {
      if (number != region_count())
        fail(Code::corruption, PoolFile::name(region_count()), " is missing");
      open_next_pool();
    }
    if (pools.empty()) {
      create_first_pool();
    } else if (!options.read_only) {
      ::unlink((directory_.path() / PoolFile::unfinished_name).c_str());
      // The last writer may have died between naming a pool and making the name durable.
      directory_.sync();
    }
  }

  DirectoryStorage(const Directory& directory, const Options& options)
      : options_(options), directory_(directory) {
    create_first_pool();
  }

  void grow(std::size_t wanted_bytes) override {
    for (std::size_t size_bytes = next_pool_bytes(wanted_bytes);;) {
      try {
        PoolFile::create(directory_.path(), size_bytes, next_header(options_.shape),
                         options_.medium);
        return open_next_pool();
      } catch (const Error& error) {
        // PMDK needs the whole pool free at once, so a smaller one may still fit.
        if (error.code() != Code::no_space || size_bytes == PoolFile::min_bytes) throw;
        size_bytes = std::max(round_down(size_bytes / 2, mib), PoolFile::min_bytes);
      }
    }
  }

  void back(Extent extent) override { pools_[extent.region]->back(extent); }

  void punch(Extent extent) noexcept override {
    file_of(extent).punch(PoolFile::region_offset + extent.offset_bytes(), extent.size_bytes());
  }

  [[nodiscard]] std::vector<Extent> backed(std::uint32_t number) const override {
    const auto page_at = [&](std::size_t offset) {
      const std::size_t inside = offset - std::min(offset, PoolFile::region_offset);
      return static_cast<std::uint32_t>(std::min(inside, region(number).size_bytes) / page_bytes);
    };
    std::vector<Extent> extents;
    for (const File::Span& span : pools_[number]->file().allocated()) {
      const std::uint32_t first = page_at(round_up(span.begin, page_bytes));
      if (first < page_at(span.end)) extents.push_back({number, first, page_at(span.end) - first});
    }
    return extents;
  }

  [[nodiscard]] std::uint64_t file_bytes() const override {
    std::uint64_t total_bytes = 0;
    for (std::size_t number = 0; number < region_count(); ++number) {
      total_bytes += pools_[number]->file().allocated_bytes();
    }
    return total_bytes;
  }

  void unlock() noexcept override {
    if (own_directory_) own_directory_->unlock();
  }

  [[nodiscard]] Location locate_region(std::size_t number) const override {
    return {PoolFile::name(number), PoolFile::region_offset};
  }

 private:
  static Directory::Access access(const Options& options) {
    if (options.read_only) return Directory::Access::read;
    return options.create_if_missing ? Directory::Access::create : Directory::Access::write;
  }

  [[nodiscard]] const File& file_of(Extent extent) const { return pools_[extent.region]->file(); }

  /// Each pool doubles a small store, and adds a quarter to a large one. Under a cap the last takes
  /// all that is left, because a pool has a fixed overhead.
  [[nodiscard]] std::size_t next_pool_bytes(std::size_t wanted_bytes) const {
    std::size_t total_bytes = 0;
    for (std::size_t number = 0; number < region_count(); ++number) {
      total_bytes += pools_[number]->bytes().size();
    }
    const std::size_t size_bytes = std::max(
        {first_pool_bytes, std::min(total_bytes, largest_doubling_bytes),
         round_up(total_bytes / 4, mib), round_up(wanted_bytes, mib) + PoolFile::min_bytes});
    if (options_.max_bytes == 0) return std::min(size_bytes, PoolFile::max_bytes);
    if (total_bytes + PoolFile::min_bytes > options_.max_bytes) {
      fail(Code::no_space, "the store has reached its max_bytes of ", options_.max_bytes);
    }
    const std::size_t left_bytes = round_down(options_.max_bytes - total_bytes, mib);
    return std::min(left_bytes <= 4 * size_bytes ? left_bytes : size_bytes, PoolFile::max_bytes);
  }

  void create_first_pool() {
    // Whoever made the directory, its name must be durable before a store is found in it.
    sync_ancestors(directory_.path());
    grow(0);
  }

  void open_next_pool() {
    const std::size_t number = region_count();
    pools_[number] =
        std::make_unique<PoolFile>(directory_.path() / PoolFile::name(number), !options_.read_only);
    if (number == 0) set_persistence({options_.medium, pools_[0]->device()});
    add_region(pools_[number]->region());
  }

  Options options_;
  std::optional<Directory> own_directory_;
  const Directory& directory_;
  std::array<std::unique_ptr<PoolFile>, max_regions> pools_;
};

}  // namespace

std::unique_ptr<Storage> open_directory_storage(const std::filesystem::path& path,
                                                const Options& options) {
  return std::make_unique<DirectoryStorage>(path, options);
}

std::unique_ptr<Storage> create_copy_storage(const Directory& directory, const Options& options) {
  return std::make_unique<DirectoryStorage>(directory, options);
}

}  // namespace mckv::detail
