#pragma once

#include <optional>

#include "compaction/room.h"
#include "root/update.h"

namespace mckv::detail {

/// How short of space a writer has found the store to be.
enum class Shortage {
  none,
  tight,  ///< A small log will do, and one for erases may take a little of the reserve.
  dire,   ///< Even after a full merge. A log for erases may take nearly all of the reserve.
};

/// Makes the root's memtables, each with a log that is in the catalog, and decides how large they
/// are. Logs grow with the store, so that a small store stays small. Writes stop while there is
/// still a *reserve* of space, with which a full store flushes, merges and takes erases.
///
/// For one thread at a time, but for `reserve_bytes` and `has_spare`.
class LogSupply {
 public:
  LogSupply(Graph& graph, const Policy& policy) : graph_(graph), policy_(policy) {}

  /// New logs are numbered after `number`.
  void resume_after(std::uint64_t number) { last_number_ = number; }
  [[nodiscard]] std::size_t reserve_bytes() const { return detail::reserve_bytes(graph_, policy_); }

  /// A memtable with room for `first`, or `no_space`.
  /// Call `consume` once it is in use; until then its log is kept for the next try.
  MemtablePtr next(const Demand& first, Shortage shortage);
  void consume() noexcept {
    spare_.reset();
    has_spare_ = false;
  }
  [[nodiscard]] bool has_spare() const { return has_spare_; }
  /// Makes the next log ahead of need, so that no writer waits for its pages.
  void prepare();
  /// Gives that log up.
  void drop_spare();

 private:
  struct Spare {
    RedoLog log;
    std::size_t capacity_bytes;
  };

  void make_spare(std::size_t capacity_bytes, std::size_t reserve_bytes);
  bool try_spare(std::size_t capacity_bytes, std::size_t reserve_bytes);

  Graph& graph_;
  const Policy& policy_;
  std::uint64_t last_number_ = 0;
  std::optional<Spare> spare_;
  std::atomic<bool> has_spare_ = false;
};

}  // namespace mckv::detail
