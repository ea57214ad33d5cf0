// A prefetch holds up the instructions after it until its page has been found, and that is half of
// a miss. So addresses are gathered first, and then fetched with nothing in between.
#include "graph/lookahead.h"

#include <array>
#include <bitset>

#include "graph/search.h"

namespace mckv::detail {
namespace {

/// Any more are left for the searches themselves to fetch.
constexpr std::size_t max_probes = 12 * lookahead_keys;

/// The line of one hash index that a search will read. The index is the array's or the slice's.
struct Probe {
  const void* line;
  const HashedKey* key;
  const AppendArray* array;
  const Slice* slice;

  [[nodiscard]] const char* likely_record() const {
    return slice != nullptr ? slice->likely_group(key->hash) : array->likely_record(key->hash);
  }
};

/// Returns the part of `room` that it filled: for each key in turn, from the root down.
std::span<Probe> gather(Graph& graph, std::span<const HashedKey> keys, std::span<Probe> room) {
  std::size_t count = 0;
  for (const HashedKey& key : keys) {
    walk_path(graph, Start::at(key.bytes), [&](const NodeState& state, const Buffer& buffer) {
      if (count + state.memtables.size() + buffer.tiers.size() > room.size()) return false;
      for (const MemtablePtr& memtable : state.memtables) {
        const AppendArray& array = memtable->array;
        room[count++] = {array.first_line(key.hash), &key, &array, nullptr};
      }
      for (const TierPtr& tier : buffer.tiers) {
        if (const Slice* slice = tier->slice_for(key.bytes)) {
          room[count++] = {slice->first_line(key.hash), &key, nullptr, slice};
        }
      }
      return true;
    });
  }
  return room.first(count);
}

}  // namespace

void look_ahead(Graph& graph, std::span<const HashedKey> keys) {
  if constexpr (scheduled) return;
  assert(keys.size() <= lookahead_keys);
  std::array<Probe, max_probes> room;  // NOLINT(*-member-init): clearing it would cost a miss.
  const std::span probes = gather(graph, keys, room);
  for (const Probe& probe : probes) prefetch(probe.line);

  std::array<const char*, lookahead_keys> records;  // NOLINT(*-member-init)
  std::bitset<lookahead_keys> in_run;
  std::size_t count = 0;
  const HashedKey* found = nullptr;
  for (const Probe& probe : probes) {
    if (probe.key == found) continue;
    if (const char* record = probe.likely_record()) {
      in_run[count] = probe.slice != nullptr;
      records[count++] = record;
      found = probe.key;
    }
  }
  for (std::size_t i = 0; i < count; ++i)
    in_run[i] ? prefetch_group(records[i]) : prefetch_record(records[i]);
}

}  // namespace mckv::detail
