// A prefetch holds up the instructions after it until its page has been found, and that is half of
// a miss. So addresses are gathered first, and then fetched with nothing in between.
#include "graph/lookahead.h"

#include <algorithm>
#include <array>

#include "graph/search.h"

namespace mckv::detail {
namespace {

/// Any more are left for the searches themselves to fetch.
constexpr std::size_t max_probes = 20 * lookahead_keys;

/// The line of one hash index that a search will read. The index is the array's or the slice's.
struct Probe {
  const void* line;
  const HashedKey* key;
  const AppendArray* array;
  const Tier* tier;
  const Slice* slice;

  [[nodiscard]] std::string_view likely_record() const {
    if (slice != nullptr) return slice->likely_group(key->hash);
    const char* const record = array != nullptr ? array->likely_record(key->hash) : nullptr;
    return {record, record != nullptr ? likely_record_bytes : 0};
  }
};

/// Returns the part of `room` that it filled: for each key in turn, from the root down.
std::span<Probe> gather(Node& root, std::span<const HashedKey> keys, std::span<Probe> room) {
  std::size_t count = 0;
  for (const HashedKey& key : keys) {
    walk_path(root, Start::at(key.bytes), [&](const NodeState& state, const Buffer& buffer) {
      if (count + state.memtables.size() + buffer.tiers.size() > room.size()) return false;
      for (const MemtablePtr& memtable : state.memtables) {
        const AppendArray& array = memtable->array;
        room[count++] = {array.first_line(key.hash), &key, &array, nullptr, nullptr};
      }
      for (const TierPtr& tier : buffer.tiers)
        room[count++] = {nullptr, &key, nullptr, tier.get(), nullptr};
      return true;
    });
  }
  // In a large store the tiers are not in the cache either. Short loops let their misses overlap.
  const std::span probes = room.first(count);
  for (Probe& probe : probes) {
    if (probe.tier != nullptr) probe.slice = probe.tier->slice_for(probe.key->bytes);
  }
  for (Probe& probe : probes) {
    if (probe.slice != nullptr) probe.line = probe.slice->first_line(probe.key->hash);
  }
  return probes;
}

}  // namespace

void look_ahead(Node& root, std::span<const HashedKey> keys, std::span<std::string_view> records) {
  std::ranges::fill(records, std::string_view());
  if constexpr (scheduled) return;
  assert(keys.size() <= lookahead_keys);
  std::array<Probe, max_probes> room;  // NOLINT(*-member-init): clearing it would cost a miss.
  const std::span probes = gather(root, keys, room);
  for (const Probe& probe : probes) prefetch(probe.line);
  for (const Probe& probe : probes) {
    std::string_view& record = records[static_cast<std::size_t>(probe.key - keys.data())];
    if (record.empty()) record = probe.likely_record();
  }
}

}  // namespace mckv::detail
