#pragma once

#include <string>
#include <vector>

#include "graph/graph.h"

namespace mckv::detail {

/// Estimates how much of the runs is dead. Writers never look for the copies that they supersede,
/// so nobody has counted; instead this picks stored bytes at random and searches for their keys.
/// It keeps the states that it began with, so drop it soon. For one thread.
class GarbageSampler {
 public:
  /// Each of these counts bytes of records, blobs and range tombstones.
  struct Tally {
    double total = 0;
    double dead = 0;    ///< Compaction would drop them.
    double doomed = 0;  ///< Compaction would drop them after the root had been flushed.
    double pinned = 0;  ///< Only snapshots need them.

    [[nodiscard]] double live() const { return total - dead - doomed - pinned; }
  };

  explicit GarbageSampler(Graph& graph);

  /// Of the whole store.
  Tally tally();
  /// Keys whose paths should be compacted, worst first, to leave at most `fraction` of the runs
  /// dead.
  std::vector<std::string> worst_paths(double fraction);

 private:
  struct Place {
    const Buffer* buffer;
    std::size_t end_bytes;  ///< The weight of this and all places before it.
  };

  /// Of the stretch between two positions in the places laid end to end.
  Tally sample(std::size_t begin_bytes, std::size_t end_bytes, std::size_t samples);
  /// Null for a live copy.
  double Tally::*judge(const Buffer::Sample& sample);
  /// Whether a merge may have to keep a copy of `key` that is older than `timestamp`.
  bool has_older_copy(const HashedKey& key, Timestamp timestamp);

  Graph& graph_;
  std::vector<StatePtr> states_;
  std::vector<Place> places_;
  Moment present_;
  std::optional<Readers> readers_;
  std::uint64_t random_;
};

}  // namespace mckv::detail
