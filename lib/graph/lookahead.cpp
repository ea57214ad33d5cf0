// A prefetch holds up the instructions after it until its page has been found, and that is half of
// a miss. So addresses are gathered first, and then fetched with nothing in between.
#include "graph/lookahead.h"

#include <algorithm>
#include <array>

#include "graph/search.h"

namespace mckv::detail {
namespace {

/// Any more are left for the searches themselves to fetch.
constexpr std::size_t probes_per_key = 20;

/// One search of the hash index of a run.
struct Probe {
  union {
    const Tier* tier;
    const Slice* slice;
  };
  const Bucket* line;
};

/// What one key's search will read, from the root down.
struct Probes {
  std::array<const AppendArray*, 3> arrays;
  std::size_t array_count;
  std::span<Probe> runs;
};

/// It takes the probes of runs from the front of `room`.
[[gnu::always_inline]] inline void gather(Node& root, const HashedKey& key, std::span<Probe> room,
                                          Probes& probes) {
  std::size_t arrays = 0;
  std::size_t count = 0;
  walk_path(root, Start::at(key.bytes), [&](const NodeState& state, const Buffer& buffer) {
    if (arrays + state.memtables.size() > probes.arrays.size() ||
        count + buffer.tiers.size() > room.size())
      return false;
    for (const MemtablePtr& memtable : state.memtables) probes.arrays[arrays++] = &memtable->array;
    for (const TierPtr& tier : buffer.tiers) room[count++].tier = tier.get();
    return true;
  });
  // In a large store the tiers are not in the cache either. Short loops let their misses overlap.
  std::size_t kept = 0;
  for (const Probe& probe : room.first(count)) {
    if (const Slice* slice = probe.tier->slice_for(key.bytes)) room[kept++].slice = slice;
  }
  probes.array_count = arrays;
  probes.runs = room.first(kept);
  for (Probe& probe : probes.runs) probe.line = &probe.slice->first_line(key.hash);
}

[[gnu::always_inline]] inline void fetch(const Probes& probes, std::uint64_t key_hash) {
  for (const Probe& probe : probes.runs) prefetch(probe.line);
  for (std::size_t i = 0; i < probes.array_count; ++i)
    prefetch(probes.arrays[i]->first_line(key_hash));
}

[[gnu::always_inline]] inline std::string_view likely_record(const Probes& probes,
                                                             std::uint64_t key_hash) {
  for (std::size_t i = 0; i < probes.array_count; ++i) {
    if (const char* record = probes.arrays[i]->likely_record(key_hash))
      return {record, likely_record_bytes};
  }
  for (const Probe& probe : probes.runs) {
    if (probe.line->matches(key_hash) == 0 && !probe.line->overflowed(key_hash)) continue;
    if (const std::string_view group = probe.slice->likely_group(key_hash); !group.empty())
      return group;
  }
  return {};
}

}  // namespace

void look_ahead(Node& root, const HashedKey& key) {
  if constexpr (scheduled) return;
  // NOLINTBEGIN(*-member-init): clearing them would cost more than using them.
  std::array<Probe, 2 * probes_per_key> room;
  Probes probes;
  // NOLINTEND(*-member-init)
  gather(root, key, room, probes);
  fetch(probes, key.hash);
  prefetch_bytes(likely_record(probes, key.hash));
}

void look_ahead(Node& root, std::span<const HashedKey> keys, std::span<std::string_view> records) {
  std::ranges::fill(records, std::string_view());
  if constexpr (scheduled) return;
  assert(keys.size() <= lookahead_keys);
  // NOLINTBEGIN(*-member-init): as above.
  std::array<Probe, probes_per_key * lookahead_keys> room;
  std::array<Probes, lookahead_keys> probes;
  // NOLINTEND(*-member-init)
  for (std::size_t i = 0, used = 0; i < keys.size(); used += probes[i++].runs.size())
    gather(root, keys[i], std::span(room).subspan(used), probes[i]);
  for (std::size_t i = 0; i < keys.size(); ++i) fetch(probes[i], keys[i].hash);
  for (std::size_t i = 0; i < keys.size(); ++i) records[i] = likely_record(probes[i], keys[i].hash);
}

}  // namespace mckv::detail
