// A queue is read at its head, and all that has been popped lies in front of that as tombstones. So
// a seek that has passed many dead keys leaves word of how far it had to go, and the next seek from
// the same place starts there. Only the writes made in between can have put a key in the gap.
#pragma once

#include <array>
#include <atomic>
#include <optional>
#include <string>

#include "graph/node.h"
#include "graph/snapshots.h"

namespace mckv::detail {

/// Keys next to a start, of which none is live.
struct Gap {
  /// The key of the start that lies just beyond them. Forwards, none means that no key is left.
  std::optional<std::string> far;
  std::size_t dead_keys = 0;  ///< About what walking through it costs.
};

/// The gaps that seeks have met lately. Safe from any thread, and it never waits.
class Gaps {
 public:
  /// Whether a gap is known to lie at `start` at that instant. Call within an epoch.
  bool find(const Node& root, Start start, const Instant& instant, Gap& gap);
  void remember(Start start, const Instant& instant, const Gap& gap);

 private:
  struct Slot {
    Mutex mutex;
    std::optional<std::string> key;
    bool forward = false;
    Timestamp at = end_of_time;
    WallTime time = 0;
    std::uint64_t raises = 0;
    Gap gap;
  };
  static constexpr std::size_t slot_count = 256;

  /// Hashes of the slots' starts, so that other seeks write no shared line.
  std::array<std::atomic<std::uint32_t>, slot_count> tags_{};
  std::array<Slot, slot_count> slots_;
};

}  // namespace mckv::detail
