#include "graph/stored_floor.h"

#include <cstddef>

namespace mckv::detail {
namespace {

/// Two of these are written in turn. Only as many steps are stored as there are.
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
  std::uint64_t count;
  std::array<Floor::Step, Floor::max_steps> steps;
};
constexpr std::size_t floor_slot_bytes = 1 * kib;
static_assert(sizeof(FloorSlot) <= floor_slot_bytes && 3 * floor_slot_bytes <= page_bytes);

char* floor_slot(const Storage& storage, std::uint64_t serial) {
  return storage.region(0).data + (1 + serial % 2) * floor_slot_bytes;
}

bool load_slot(const Storage& storage, std::uint64_t number, FloorSlot& slot) {
  constexpr std::size_t head_bytes = offsetof(FloorSlot, steps);
  const char* const from = floor_slot(storage, number);
  load_words(&slot, from, head_bytes);
  if (slot.count == 0 || slot.count > Floor::max_steps) return false;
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
  // A busy writer can tear each slot just as it is read. It then changes the first one's serial.
  const char* const first_serial = floor_slot(storage, 0) + offsetof(FloorSlot, serial);
  for (std::optional<std::uint64_t> seen; stored.serial == 0 && seen != load_word(first_serial);) {
    seen = load_word(first_serial);
    for (const std::uint64_t number : {0U, 1U}) {
      FloorSlot slot;  // NOLINT(*-member-init): it is about to be loaded.
      if (!load_slot(storage, number, slot) || slot.serial <= stored.serial) continue;
      stored = {{}, slot.serial, slot.plain_time};
      std::for_each_n(slot.steps.begin(), slot.count, add);
    }
  }
  if (const WallTime time = load_plain_time(storage); time > stored.plain_time)
    add({end_of_time, stored.plain_time = time});
  return stored;
}

std::string_view StoredFloor::place(const Storage& storage) {
  return {floor_slot(storage, 0), 2 * floor_slot_bytes};
}

void StoredFloor::store(const Storage& storage) noexcept {
  FloorSlot slot;  // NOLINT(*-member-init): the steps that are not set are not stored.
  slot.serial = ++serial;
  slot.plain_time = plain_time;
  slot.count = floor.steps().size();
  std::ranges::copy(floor.steps(), slot.steps.begin());
  slot.checksum = slot.due_checksum(storage);
  storage.persistence().copy(floor_slot(storage, serial), slot.bytes());
}

}  // namespace mckv::detail
