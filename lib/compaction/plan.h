// Decides all of compaction from the store's state. These functions are pure: they take no lock,
// read no clock and do no I/O. An event only makes someone call `plan` again, so nothing is lost if
// two events are merged, or one is dropped, or the store is closed in between.
//
// The three shapes differ only here:
//
// - `tree`: buffers go down when they are worth a merge, and leaves split when they are large.
// - `list`: a node goes down whole when it is full, and each is larger than the one above.
// - `differential`: the one stored node is never full.
#pragma once

#include <span>

#include "compaction/limits.h"
#include "compaction/observation.h"

namespace mckv::detail {

/// Who does the work. Workers take any, the most urgent first.
enum class Urgency : std::uint8_t {
  blocking,  ///< A writer cannot go on without it, and does it.
  late,      ///< Writers help with it as they write.
  asked,     ///< A call of `flush` or `compact` waits for it, and does it.
  soon,      ///< Left to workers, and to `close`, as is the next.
  leisure,   ///< It only makes reads faster.
};

inline constexpr std::size_t nowhere = SIZE_MAX;

struct Work {
  Action action;
  Reason reason;
  Urgency urgency;
  std::size_t buffer = nowhere;  ///< An index into the observation's.
  std::size_t path = nowhere;    ///< The same, if it is a step on one.
  /// For a merge: the most tiers that may stay, or 0 to merge them all even if there is only one.
  std::size_t tiers = 0;
  /// For a merge, the free space that it must leave; for a trim, what it keeps.
  std::size_t room_bytes = 0;

  friend bool operator==(const Work&, const Work&) = default;
};

/// All that should be done now, most urgent first.
std::vector<Work> plan(const Observation& seen, const Limits& limits);

/// The paper's `atCapacity`: whether a buffer's contents should move down.
bool is_full(const Observation::Buffer& buffer, const Limits& limits);
/// What a buffer's shape calls for. An observation may leave out those that call for nothing.
enum class Strain { none, at_leisure, pressing };
Strain strain_of(const Observation::Buffer& buffer, const Limits& limits);
/// How many of the newest tiers to merge into one, so that at most `most` stay; 0 if none.
std::size_t tiers_to_merge(std::span<const std::size_t> weights, std::size_t most);

/// The same for a merge that packs the newest `loose` of them. It leaves those that are much
/// larger, so that a record is repacked only a few times as its buffer grows; unless it would then
/// have under `least_bytes`, which pages would round up.
std::size_t tiers_to_pack(std::span<const std::size_t> weights, std::size_t loose,
                          std::size_t least_bytes);

}  // namespace mckv::detail
