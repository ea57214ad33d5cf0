#include "pool/directory_storage.h"

#include <fcntl.h>

#include <algorithm>

#include "base/error.h"
#include "pool/file_storage.h"

namespace mckv::detail {
namespace {

constexpr std::size_t first_pool_bytes = 32 * mib;
/// PMDK allocates the whole of a new pool, which takes time and needs the room.
constexpr std::size_t largest_doubling_bytes = 256 * mib;

class DirectoryStorage final : public FileStorage {
 public:
  DirectoryStorage(const std::filesystem::path& path, const Options& options)
      : FileStorage(path, access(options)), options_(options) {
    const auto numbers = directory_.list_store(access(options) == Directory::Access::create).pools;
    for (const std::size_t number : numbers) {
      if (number != region_count())
        fail(Code::corruption, PoolFile::name(region_count()), " is missing");
      add_pool(std::make_unique<PoolFile>(
          File(directory_.file(), PoolFile::name(number), options.read_only ? O_RDONLY : O_RDWR),
          number, !options.read_only));
    }
    if (numbers.empty()) {
      create_first_pool();
      share();
      return;
    }
    // Another host may have made the store since this one looked for a pool to lock.
    directory_.lock_first_pool();
    // Links and mounts can put each pool on a medium of its own.
    Device device = pools_[0]->device();
    for (const auto& pool : pools()) device = device.with(pool->device());
    set_persistence({options.medium, device});
    if (!options.read_only) {
      will_log_to({0, 0, first_free_page});  // Once the board is written to, it is too late.
      share();
      directory_.file().remove(PoolFile::unfinished_name);
      // The last writer may have died between naming a pool and making the name durable.
      directory_.sync();
    }
  }

  DirectoryStorage(Directory& directory, const Options& options, mode_t mode)
      : FileStorage(directory), options_(options), mode_(mode) {
    create_first_pool();
  }

  void grow(std::size_t wanted_bytes) override {
    require_present();
    const RegionHeader header = next_header(options_.shape);
    for (std::size_t size_bytes = next_pool_bytes(wanted_bytes);;) {
      try {
        // A pool is left over if memory ran out as it was being added.
        std::unique_ptr<PoolFile> pool = std::move(pools_.at(header.number));
        if (!pool)
          pool = PoolFile::create(directory_.file(), size_bytes, header, options_.medium,
                                  pools_[0].get(), mode_);
        add_pool(std::move(pool));
        return ring();
      } catch (const Error& error) {
        // PMDK may need the whole pool free at once, so a smaller one may still fit.
        if (error.code() != Code::no_space || size_bytes == PoolFile::min_bytes) throw;
        size_bytes = std::max(round_down(size_bytes / 2, mib), PoolFile::min_bytes);
      }
    }
  }

  bool shrink() override {
    require_present();
    const std::size_t last = region_count() - 1;
    assert(last != 0);
    // A failed `grow` may have left a pool after it, and the numbers must have no gap.
    if (last + 1 < max_regions && pools_[last + 1]) return false;
    const std::string name = PoolFile::name(last);
    // Someone chose a place for that one, and removing the link would free nothing.
    if (directory_.file().has_link(name.c_str())) return false;
    // The removal of the pool after it must be durable first, or a crash could leave a gap. Its own
    // need not be: if it comes back, it is a pool whose pages are all free.
    directory_.sync();
    std::unique_ptr<PoolFile> pool;  // Closing it takes long, so it outlives the lock.
    const Lock lock(regions_mutex_);
    if (!directory_.file().remove(name.c_str())) return false;
    drop_last_region();
    pool = std::move(pools_[last]);
    ring();
    return true;
  }

  void will_log_to(Extent extent) const noexcept override {
    // With few syncs, that costs less than reading the pages again.
    if (options_.sync_writes) backing(extent).forget_cached(extent);
  }

  void will_change(std::uint32_t number) noexcept override {
    pools_[number]->modification_time().will_change();
  }

  bool write_to_file(std::uint32_t number, const char* to,
                     std::string_view bytes) const noexcept override {
    const PoolFile& pool = *pools_[number];
    return pool.device().is_cached() &&
           pool.file().try_write(static_cast<std::size_t>(to - pool.bytes().data()), bytes);
  }

  void secure(const std::vector<std::string_view>& ranges) const override {
    if (!options_.read_only || persistence().fenced() || ranges.empty())
      return Storage::secure(ranges);
    sync_files();
  }

  std::vector<Extent> find_backed(std::uint32_t number) override {
    return pools_[number]->backing().find_backed();
  }
  Extent back(Extent extent) override {
    will_change(extent.region);
    return backing(extent).back(extent);
  }
  [[nodiscard]] bool is_backed(Extent extent) const override {
    return backing(extent).is_backed(extent);
  }
  [[nodiscard]] Extent punchable(Extent extent) const override {
    return backing(extent).punchable(extent);
  }
  void punch(Extent extent) noexcept override {
    will_change(extent.region);
    backing(extent).punch(extent);
  }
  void strip(Extent extent) noexcept override {
    will_change(extent.region);
    backing(extent).strip(extent);
  }

  void require_present() const override {
    const Lock lock(regions_mutex_);
    for (const auto& pool : pools()) {
      if (!directory_.file().holds(pool->file())) {
        fail(Code::io_error, pool->file().path().string(),
             " has been deleted or replaced while the store was open; nothing written to it will "
             "last");
      }
    }
  }

 private:
  static Directory::Access access(const Options& options) {
    if (options.read_only) return Directory::Access::read;
    return options.create_if_missing ? Directory::Access::create : Directory::Access::write;
  }

  /// Each pool doubles a small store, and adds a quarter to a large one. Under a cap the last takes
  /// all that is left, because a pool has a fixed overhead.
  [[nodiscard]] std::size_t next_pool_bytes(std::size_t wanted_bytes) const {
    std::size_t total_bytes = 0;
    for (const auto& pool : pools()) total_bytes += pool->bytes().size();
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
    directory_.file().sync_ancestors();
    grow(0);
    directory_.lock_first_pool();
    set_persistence({options_.medium, pools_[0]->device()});
  }

  void share() {
    will_change(0);
    share_as(Sharing::Role::writer);
    if (directory_.is_alone()) return;
    back({0, 0, first_free_page});
    upgrade_region(region(0), persistence());
    ring();
    directory_.wait_to_be_alone();
  }
  /// A large value may go to a new pool with no commit, and followers must then know of it.
  void ring() const {
    if (sharing_) sharing_->ring();
  }

  Options options_;
  mode_t mode_ = DEFFILEMODE;  // For the first pool.
};

}  // namespace

std::unique_ptr<Storage> open_directory_storage(const std::filesystem::path& path,
                                                const Options& options) {
  return std::make_unique<DirectoryStorage>(path, options);
}

std::unique_ptr<Storage> create_copy_storage(Directory& directory, const Options& options,
                                             mode_t mode) {
  return std::make_unique<DirectoryStorage>(directory, options, mode);
}

}  // namespace mckv::detail
