#include "pool/sharing.h"

#include <algorithm>
#include <thread>

#include "base/error.h"
#include "pool/pool_file.h"

namespace mckv::detail {
namespace {

using Mode = FileLock::Mode;

// Bytes of the first pool, as names for locks.
constexpr File::Span opener_byte{0, 1};
constexpr File::Span board_byte{1, 2};
constexpr File::Span follower_byte{2, 3};
constexpr std::size_t first_pin_byte = 4096;

File::Span bytes_of_pins(CommitRange commits) {
  return {first_pin_byte + commits.begin, first_pin_byte + commits.end};
}

bool finds_follower(const FileLock& locks) {
  return locks.find_conflict(follower_byte, Mode::exclusive).has_value();
}

}  // namespace

bool is_followed(const File& directory) {
  return File::if_present(directory, PoolFile::name(0), O_PATH) &&
         finds_follower(FileLock(directory, PoolFile::name(0), FileLock::Kind::none, false));
}

Sharing::Sharing(const FileLock& locks, Region first, Role role)
    : board_(*reinterpret_cast<Board*>(first.data + sizeof(RegionHeader))), locks_(&locks) {
  if (role == Role::follower) locks_->take(follower_byte, Mode::shared);
}

void Sharing::close() noexcept {
  const Lock lock(mutex_);
  if (locks_ != nullptr)
    std::exchange(locks_, nullptr)->release({board_byte.begin, board_byte.begin});
}

void Sharing::open_board(std::uint64_t clock) {
  board_.clock = clock;
  const Lock lock(mutex_);
  assert(locks_ != nullptr);
  locks_->take(board_byte, Mode::exclusive);
  ring();
  if (locks_->file().is_on_overlay() && finds_follower(*locks_))
    std::this_thread::sleep_for(copy_up_notice);
}

bool Sharing::has_followers() const {
  const Lock lock(mutex_);
  return finds_follower(*locks_);
}

std::vector<CommitRange> Sharing::pins_before(CommitNumber end) const {
  std::vector<CommitRange> pins;
  std::vector<CommitRange> unknown;
  const Lock lock(mutex_);
  // The kernel tells of any one lock in a range, so what lies on each side is asked for in turn.
  for (CommitRange range{0, end};; unknown.pop_back()) {
    while (const auto found = range.begin < range.end
                                  ? locks_->find_conflict(bytes_of_pins(range), Mode::exclusive)
                                  : std::nullopt) {
      pins.push_back({found->begin - first_pin_byte, found->end - first_pin_byte});
      unknown.push_back({pins.back().end, range.end});
      range.end = pins.back().begin;
    }
    if (unknown.empty()) break;
    range = unknown.back();
  }
  std::ranges::sort(pins, {}, &CommitRange::begin);
  return pins;
}

bool Sharing::has_writer() const {
  const Lock lock(mutex_);
  return locks_->find_conflict(board_byte, Mode::shared).has_value();
}

bool Sharing::is_locked_for_writing() const {
  const Lock lock(mutex_);
  return locks_->find_conflict(opener_byte, Mode::shared).has_value();
}

Pin Sharing::pin(CommitNumber commit) {
  {
    const Lock lock(mutex_);
    std::size_t& count = pins_[commit];
    if (count == 0) locks_->take(bytes_of_pins({commit, commit + 1}), Mode::shared);
    ++count;
  }
  // If this cannot be allocated, it unpins at once.
  return std::shared_ptr<Sharing>(this, [commit](Sharing* sharing) { sharing->unpin(commit); });
}

void Sharing::unpin(CommitNumber commit) noexcept {
  const Lock lock(mutex_);
  const auto counted = pins_.find(commit);
  assert(counted != pins_.end());
  if (--counted->second != 0) return;
  pins_.erase(counted);
  if (locks_ != nullptr) locks_->release(bytes_of_pins({commit, commit + 1}));
}

}  // namespace mckv::detail
