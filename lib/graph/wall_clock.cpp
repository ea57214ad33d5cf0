#include "graph/wall_clock.h"

#include <algorithm>
#include <chrono>

namespace mckv::detail {
namespace {

/// The floor is stored in two of these in turn, so that one is whole if power loss tears the other.
/// They end the line of the catalog's commit word.
struct FloorSlot {
  static FloorSlot of(WallTime time) { return {time, hash(bytes_of(time))}; }

  WallTime time;
  std::uint64_t checksum;
};
constexpr std::size_t floor_slots_offset =
    anchor_page * page_bytes + line_bytes - 2 * sizeof(FloorSlot);

char* floor_slot(const Storage& storage, std::size_t number) {
  return storage.region(0).data + floor_slots_offset + number * sizeof(FloorSlot);
}

/// 1 if it has never been written, or is torn.
WallTime time_in_slot(const Storage& storage, std::size_t number) {
  if (storage.region(0).size_bytes < first_free_page * page_bytes) return 1;
  const auto slot = load<FloorSlot>(floor_slot(storage, number));
  return slot.checksum == FloorSlot::of(slot.time).checksum
             ? std::clamp<WallTime>(slot.time, 1, never - 1)
             : 1;
}

}  // namespace

WallTime WallClock::stored_floor(const Storage& storage) {
  return std::max(time_in_slot(storage, 0), time_in_slot(storage, 1));
}

WallTime WallClock::no_earlier_than(WallTime floor) noexcept {
  const std::chrono::nanoseconds since_epoch = std::chrono::system_clock::now().time_since_epoch();
  return std::clamp<WallTime>(since_epoch.count(), floor, never - 1);
}

void WallClock::raise_floor(WallTime time) noexcept {
  const Lock lock(mutex_);
  if (time <= floor_) return;
  if (!space_.frozen()) {
    const Storage& storage = space_.storage();
    char* older = floor_slot(storage, time_in_slot(storage, 0) <= time_in_slot(storage, 1) ? 0 : 1);
    storage.persistence().copy(older, bytes_of(FloorSlot::of(time)));
    // The floor must be durable before any reader finds that it need not raise it.
    if (storage.persistence().fenced()) Persistence::fence();
    ++stores_;
  }
  floor_ = time;
}

void WallClock::sync() {
  const std::uint64_t stores = stores_;
  if (synced_stores_ == stores) return;
  space_.persist({{floor_slot(space_.storage(), 0), 2 * sizeof(FloorSlot)}});
  synced_stores_ = stores;
}

}  // namespace mckv::detail
