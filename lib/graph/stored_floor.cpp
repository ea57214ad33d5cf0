#include "graph/stored_floor.h"

#include <cstddef>

namespace mckv::detail {
namespace {

/// Only as many steps are stored as there are.
struct FloorSlot {
  [[nodiscard]] std::string_view bytes() const {
    return bytes_of(*this).substr(0, offsetof(FloorSlot, steps) + count * sizeof(Floor::Step));
  }
  /// With the store's id, since an attached store may have the pages of an earlier one.
  [[nodiscard]] std::uint64_t due_checksum(const Storage& storage) const {
    return hash(bytes().substr(sizeof checksum)) ^
           load<RegionHeader>(storage.region(0).data).store_id;
  }

  std::uint64_t checksum;
  std::uint64_t serial;
  WallTime plain_time;
  WallTime given_time;
  std::uint64_t count;
  std::array<Floor::Step, Floor::max_steps> steps;
};
constexpr std::size_t floor_slot_bytes = 768;
static_assert(sizeof(FloorSlot) <= floor_slot_bytes &&
              kib + StoredFloor::slots * floor_slot_bytes == page_bytes);

char* floor_slot(const Storage& storage, std::size_t number) {
  return storage.region(0).data + kib + number * floor_slot_bytes;
}

/// Not verified.
std::uint64_t newest_serial(const Storage& storage) {
  std::uint64_t newest = 0;
  for (std::size_t number = 0; number < StoredFloor::slots; ++number)
    newest = std::max(newest, load_word(floor_slot(storage, number) + offsetof(FloorSlot, serial)));
  return newest;
}

bool load_slot(const Storage& storage, std::uint64_t number, FloorSlot& slot) {
  constexpr std::size_t head_bytes = offsetof(FloorSlot, steps);
  const char* const from = floor_slot(storage, number);
  load_words(&slot, from, head_bytes);
  if (slot.count > Floor::max_steps) return false;
  load_words(slot.steps.data(), from + head_bytes, slot.count * sizeof(Floor::Step));
  return slot.checksum == slot.due_checksum(storage);
}

/// Release 1.1 has two slots, of a time and its hash, at the end of the commit word's line.
WallTime load_plain_time(const Storage& storage) {
  WallTime latest = 0;
  for (const std::size_t offset : {32U, 48U}) {
    const char* const slot = catalog_anchor(storage) + offset;
    const auto time = static_cast<WallTime>(load_word(slot));
    if (time > latest && load_word(slot + sizeof time) == hash(bytes_of(time))) latest = time;
  }
  return latest;
}

}  // namespace

StoredFloor StoredFloor::load(const Storage& storage) noexcept {
  StoredFloor stored;
  if (storage.region(0).size_bytes < first_free_page * page_bytes) return stored;
  const auto add = [&](Floor::Step step) {
    stored.floor.add({step.newest, std::min(step.time, never - 1)});
  };
  // A busy writer can tear the newest slots just as they are read. It then changes their serials.
  for (std::optional<std::uint64_t> seen;
       !seen || (stored.serial + 1 < *seen && seen != newest_serial(storage));) {
    seen = newest_serial(storage);
    for (std::size_t number = 0; number < slots; ++number) {
      FloorSlot slot;  // NOLINT(*-member-init): it is about to be loaded.
      if (!load_slot(storage, number, slot) || slot.serial <= stored.serial) continue;
      stored = {number,
                {},
                slot.serial,
                slot.plain_time,
                std::clamp<WallTime>(slot.given_time, 0, never - 1)};
      std::for_each_n(slot.steps.begin(), slot.count, add);
    }
  }
  if (const WallTime time = load_plain_time(storage); time > stored.plain_time)
    add({end_of_time, stored.plain_time = time});
  return stored;
}

std::uint64_t StoredFloor::newest_edition(const Storage& storage) noexcept {
  return newest_serial(storage) + static_cast<std::uint64_t>(load_plain_time(storage));
}

std::string_view StoredFloor::place(const Storage& storage) {
  return {floor_slot(storage, 0), slots * floor_slot_bytes};
}

void StoredFloor::store(const Storage& storage, std::array<std::size_t, 2> spared) noexcept {
  FloorSlot next;  // NOLINT(*-member-init): the steps that are not set are not stored.
  next.serial = ++serial;
  next.plain_time = plain_time;
  next.given_time = given_time;
  next.count = floor.steps().size();
  std::ranges::copy(floor.steps(), next.steps.begin());
  next.checksum = next.due_checksum(storage);
  do slot = (slot + 1) % slots;
  while (slot == spared[0] || slot == spared[1]);
  storage.persistence().copy(floor_slot(storage, slot), next.bytes());
}

}  // namespace mckv::detail
