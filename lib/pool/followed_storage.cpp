#include "pool/followed_storage.h"

#include <fcntl.h>

#include "base/error.h"

namespace mckv::detail {

FollowedStorage::FollowedStorage(const std::filesystem::path& path)
    : FileStorage(path, Directory::Access::follow) {
  std::ignore = directory_.list_store(false);
  if (!add_next_pool()) fail(Code::corruption, PoolFile::name(0), " is missing");
  set_persistence({Medium::detect, pools_[0]->device()});
  share_as(Sharing::Role::follower);
  may_be_lower_ = pools_[0]->file().is_on_overlay();
  mapped_bell_ = sharing_->board().bell;
  keep_first_release_out();
}

bool FollowedStorage::has_first_version() const {
  return load<RegionHeader>(region(0).data).version == first_format_version;
}

/// Its writer heeds no pin, only this lock. It refuses a store of any later version.
void FollowedStorage::keep_first_release_out() {
  const auto lock = [this] { directory_.lock(FileLock::Mode::shared); };
  // A writer of this version takes a second lock just after that one, and upgrades the store.
  bool has_waited = false;
  bool is_first_release = false;
  const auto is_decided = [&] {
    if (std::exchange(has_waited, true)) {
      notice_copy_up();
      is_first_release = !sharing_->is_locked_for_writing() && has_first_version();
    }
    return is_first_release || !has_first_version() || !fails_with(Code::busy, lock);
  };
  if (!keep_trying(is_decided) || is_first_release) {
    fail(Code::busy, "the store at ", directory_.path().string(),
         " is open in mckv 1.0, which cannot be followed");
  }
}

FollowedStorage::Sight FollowedStorage::look() {
  const Board& board = sharing_->board();
  // In this order: the clock is only the writer's if it is read later, and a commit that is read
  // later still has the log of each write that the clock has passed.
  Sight sight{board.bell, sharing_->has_writer(), board.clock, Commit::latest(*this), {}};
  for (;;) {
    const CommitNumber number = sight.commit.number();
    sight.pin = sharing_->pin(number);
    sight.commit = Commit::latest(*this);
    if (sight.commit.number() == number) break;
  }
  if (notice_copy_up()) return look();
  // A later release may have upgraded the store since the last look, and then this refuses it.
  std::ignore = intact_region_header(region(0).data, PoolFile::name(0));
  update_pools();

  // A hole in what a commit names reads as zeros, until a writer comes and may fill it.
  const bool is_first = !first_bell_.has_value();
  if (is_first) first_bell_ = sight.bell;
  for (const auto& pool : pools()) {
    if (sight.has_writer || sight.bell != first_bell_) {
      pool->backing().forget_holes();
    } else if (is_first) {
      pool->backing().find_holes();
    }
  }
  return sight;
}

bool FollowedStorage::notice_copy_up() {
  if (!may_be_lower_) return false;
  const auto now = std::chrono::steady_clock::now();
  constexpr std::size_t bell_offset =
      PoolFile::region_offset + sizeof(RegionHeader) + offsetof(Board, bell);
  if (pools_[0]->file().read_word(bell_offset) == mapped_bell_) {
    trusted_until_ = now + Sharing::copy_up_notice;
    return false;
  }
  // A writer has opened every pool before it rings. The board is in the first, so that goes last.
  for (std::size_t number = region_count(); number-- != 0;)
    pools_[number]->map_again(directory_.file());
  may_be_lower_ = false;
  return true;
}

void FollowedStorage::update_pools() {
  if (!has_first_version()) directory_.unlock_directory();
  // A pool goes only when no pinned commit names it, and its number may then be used again.
  while (region_count() > 1 && !directory_.file().holds(pools().back()->file())) {
    const Lock lock(regions_mutex_);
    drop_last_region();
    pools_[region_count()].reset();
  }
  while (region_count() < max_regions && add_next_pool()) {
  }
}

bool FollowedStorage::add_next_pool() {
  const std::size_t number = region_count();
  std::optional<File> file = File::if_present(directory_.file(), PoolFile::name(number), O_RDONLY);
  if (!file) return false;
  auto pool =
      std::make_unique<PoolFile>(std::move(*file), static_cast<std::uint32_t>(number), false);
  pool->backing().forget_holes();
  add_pool(std::move(pool));
  return true;
}

}  // namespace mckv::detail
