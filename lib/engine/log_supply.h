#pragma once

#include <optional>

#include "compaction/room.h"
#include "root/update.h"

namespace mckv::detail {

/// How short of space a writer has found the store to be.
enum class Shortage {
  none,
  tight,  ///< No room can be had. A log for erases may take a little of the reserve.
  dire,   ///< Even after a full merge. It may take more, and one for a range all of it.
};

/// Makes the root's memtables and their logs, and decides how large they are. For one thread at a
/// time, but for the members that are const.
class LogSupply {
 public:
  LogSupply(Graph& graph, const Limits& limits) : graph_(graph), limits_(limits) {}

  /// New logs are numbered after `number`.
  void resume_after(std::uint64_t number) { last_number_ = number; }

  /// A memtable with room for `first`, whose log is in the catalog; or `no_space`.
  /// Call `consume` once it is in use; until then its log is the *spare*, for the next try.
  MemtablePtr next(const Demand& first, Shortage shortage);
  /// The same in two parts: the slow one, and the one that puts its log in the catalog.
  [[nodiscard]] MemtablePtr make(const Demand& first, Shortage shortage) const;
  void enter(Memtable& memtable);
  void consume() noexcept {
    spare_.reset();
    has_spare_ = false;
  }

  [[nodiscard]] bool has_spare() const { return has_spare_; }
  /// Whether the last log had to be smaller than usual.
  [[nodiscard]] bool is_short() const { return is_short_; }
  /// Makes the next log ahead of need, so that no writer waits for its pages.
  void prepare();
  /// Gives that log up.
  void drop_spare();

 private:
  struct Spare {
    RedoLog log;
    std::size_t capacity_bytes;
  };

  /// Puts `log` in the catalog, as the spare for up to `capacity_bytes`.
  void enter(RedoLog& log, std::size_t capacity_bytes);

  Graph& graph_;
  const Limits& limits_;
  std::uint64_t last_number_ = 0;
  std::optional<Spare> spare_;
  std::atomic<bool> has_spare_ = false;
  mutable std::atomic<bool> is_short_ = false;
};

}  // namespace mckv::detail
