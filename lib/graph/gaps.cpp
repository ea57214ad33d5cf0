#include "graph/gaps.h"

namespace mckv::detail {
namespace {

/// Looking at this many writes costs as much as passing one dead key.
constexpr std::size_t writes_per_dead_key = 4;

std::uint64_t hash_of(Start start) {
  return scramble(hash(start.key.value_or("")) + (start.forward ? 1 : 0));
}

/// Ends `gap` at `key`, if that lies in it.
void end_at(Gap& gap, Start start, std::string_view key) {
  const bool is_ahead = start.forward == (start.key && !key_less(key, *start.key));
  if (!is_ahead || (gap.far && key_less(key, *gap.far) != start.forward)) return;
  gap.far = key;
  if (!start.forward) *gap.far += '\0';
}

/// Applies the writes after `since`, up to `at`. Returns false if some have left DRAM.
bool catch_up(const Node& root, Start start, Timestamp since, Timestamp at, Gap& gap) {
  // From the newest back, as a search goes, so that a memtable which is being sealed is not missed.
  for (const Node* node = &root; node != nullptr && node->id() <= sealed_id;) {
    const NodeState& state = node->state();
    for (const MemtablePtr& memtable : state.memtables) {
      for (; at > since; --at) {
        const LogRecord record = memtable->array.stamped(at);
        if (!record) break;
        if (has_value(record.kind())) end_at(gap, start, record.key());
      }
    }
    node = at > since ? state.buffers.front().next.get() : nullptr;
  }
  return at == since;
}

}  // namespace

bool Gaps::find(const Node& root, Start start, const Instant& instant, Gap& gap) {
  const Timestamp at = instant.timestamp();
  const std::uint64_t hashed = hash_of(start);
  Slot& slot = slots_[hashed % slot_count];
  // Relaxed: the tag only saves taking the lock.
  if (tags_[hashed % slot_count].load(std::memory_order_relaxed) != high_half(hashed) ||
      !slot.mutex.try_lock()) {
    return false;
  }
  Timestamp since = 0;
  {
    const Lock lock(slot.mutex, std::adopt_lock);
    if (slot.at > at || slot.time > instant.moment().time ||
        slot.raises > instant.moment().raises || slot.forward != start.forward ||
        KeyOrNone(slot.key) != start.key)
      return false;
    since = slot.at;
    gap = slot.gap;
  }
  return at - since <= writes_per_dead_key * gap.dead_keys && catch_up(root, start, since, at, gap);
}

void Gaps::remember(Start start, const Instant& instant, const Gap& gap) {
  const Timestamp at = instant.timestamp();
  const std::uint64_t hashed = hash_of(start);
  Slot& slot = slots_[hashed % slot_count];
  if (!slot.mutex.try_lock()) return;
  const Lock lock(slot.mutex, std::adopt_lock);
  std::atomic<std::uint32_t>& tag = tags_[hashed % slot_count];
  if (tag == high_half(hashed) && slot.at > at && slot.at != end_of_time) return;
  slot.at = end_of_time;  // Until it is whole, since copying may fail.
  slot.key.reset();
  if (start.key) slot.key = *start.key;
  slot.forward = start.forward;
  slot.gap = gap;
  slot.time = instant.moment().time;
  slot.raises = instant.moment().raises;
  slot.at = at;
  if (tag != high_half(hashed)) tag = high_half(hashed);
}

}  // namespace mckv::detail
