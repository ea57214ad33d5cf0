#pragma once

#include <array>
#include <map>
#include <string>
#include <vector>

#include "compaction/observation.h"
#include "graph/graph.h"

namespace mckv::detail {

/// An estimate of what is dead in the runs, and where. Writers never look for the copies that they
/// supersede, so nobody has counted; instead this picks stored bytes at random and searches for
/// their keys. A plain value.
class Garbage {
 public:
  enum Verdict {
    live,
    dead,    ///< Compaction would drop it.
    doomed,  ///< Compaction would drop it after the root had been flushed.
    pinned,  ///< Only snapshots need it.
  };

  Garbage() = default;
  /// From `samples` searches. With another `round` they are other ones.
  Garbage(Graph& graph, std::size_t samples, std::uint64_t round = 0);
  /// Takes in a later round.
  void add(const Garbage& other);
  /// Call once the paths of `keys` have been compacted, or could not be.
  void forget(const Range& keys);

  [[nodiscard]] std::size_t samples() const { return samples_; }
  [[nodiscard]] std::size_t bottoms() const { return bottoms_; }
  /// These count bytes of records, blobs and range tombstones.
  [[nodiscard]] double total_bytes() const { return total_bytes_; }
  [[nodiscard]] double bytes(Verdict verdict) const { return bytes_of(counts_.at(verdict)); }
  /// Of those that are not dead: in a keyspace that is compressed, and yet to be packed.
  [[nodiscard]] double loose_bytes() const { return bytes_of(loose_); }
  /// Outside the oldest tier of each bottom.
  [[nodiscard]] std::size_t unmerged_bytes() const { return unmerged_bytes_; }
  /// Of those that were live.
  [[nodiscard]] double bytes_expired_by(WallTime time) const;
  /// A key on the path with the largest share of dead or loose copies, of those that it has not
  /// given
  /// yet; and which it has more of.
  std::optional<std::pair<std::string, Reason>> take_worst();

 private:
  struct Path {
    std::size_t samples = 0;
    std::size_t dead = 0;
    std::size_t loose = 0;
    bool has_buried = false;  ///< A loose one that only a merge of all tiers would reach.
  };

  [[nodiscard]] double bytes_of(std::size_t samples) const {
    return samples == 0 ? 0
                        : total_bytes_ * static_cast<double>(samples) / static_cast<double>(taken_);
  }

  std::size_t samples_ = 0;
  std::size_t taken_ = 0;  // A tiny store has fewer.
  std::size_t bottoms_ = 0;
  std::size_t loose_ = 0;
  double total_bytes_ = 0;
  std::size_t unmerged_bytes_ = 0;
  std::array<std::size_t, pinned + 1> counts_{};
  std::vector<WallTime> expiries_;     // Of the live samples that have one, in order.
  std::map<std::string, Path> paths_;  // By the first key of the bottom.
  /// Their shares, worst last; none until it is needed.
  std::optional<std::vector<std::pair<double, std::string>>> worst_;
};

}  // namespace mckv::detail
