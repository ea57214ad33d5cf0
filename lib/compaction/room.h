// How much space compaction needs. Writes stop while that much, the *reserve*, is still free, so
// that a full store can flush, merge and take erases.
#pragma once

#include <span>

#include "compaction/limits.h"
#include "graph/graph.h"

namespace mckv::detail {

inline std::size_t usual_log_bytes(const Graph& graph, const Limits& limits) {
  return limits.log_bytes(graph.space().used_bytes());
}
inline std::size_t merge_reserve_bytes(const Graph& graph, const Limits& limits) {
  return limits.merge_reserve_bytes(graph.space().used_bytes(), graph.next_journal_bytes());
}
/// What must be left once a log of `log_bytes` has been made; by default, one of the usual size.
std::size_t reserve_bytes(const Graph& graph, const Limits& limits, std::size_t log_bytes = 0);

/// The space of one merge, reserved before it starts.
///
/// A merge goes in steps. Each writes runs and commits them, which frees its inputs, but for the
/// index and the last chunk of each run that it is part of the way through. So the room is one step
/// and those leftovers. A step goes on only while the room covers finishing it, and so does not run
/// out half way.
class MergeRoom {
 public:
  /// For as many of `tiers`, from the first, as there is room to merge together. With no room even
  /// for two it is for two all the same, since a merge that drops its records needs none. It
  /// never takes the last `leaving_bytes` of the store.
  MergeRoom(Graph& graph, const Limits& limits, std::span<const TierPtr> tiers,
            std::size_t leaving_bytes);

  [[nodiscard]] std::size_t tiers() const { return tiers_; }
  Reservation& pages() { return pages_; }
  /// Whether `size_bytes` are reserved, if need be by reserving more.
  bool covers(std::size_t size_bytes) {
    return size_bytes <= pages_.size_bytes() || grow(size_bytes);
  }
  /// Before each commit, which may need what the step has left.
  void release() { pages_.release(); }
  /// After it, out of what the step has freed.
  void refill() { grow(planned_bytes_); }
  /// Whether the store has its whole reserve, so that the merge may waste space to save copying.
  bool is_plentiful();

 private:
  bool grow(std::size_t size_bytes);

  Graph& graph_;
  const Limits& limits_;
  Reservation pages_;
  std::size_t tiers_ = 0;
  std::size_t planned_bytes_ = 0;
  bool plentiful_ = true;
};

}  // namespace mckv::detail
