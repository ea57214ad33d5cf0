#include "engine/log_supply.h"

#include <mckv/options.h>

#include <algorithm>

namespace mckv::detail {

MemtablePtr LogSupply::next(const Demand& first, Shortage shortage) {
  if (spare_ && spare_->capacity_bytes >= first.size_bytes) {
    return std::make_shared<Memtable>(spare_->log, graph_.memory_cache(), spare_->capacity_bytes,
                                      first);
  }
  drop_spare();
  MemtablePtr memtable = make(first, shortage);
  enter(*memtable);
  return memtable;
}

MemtablePtr LogSupply::make(const Demand& first, Shortage shortage) const {
  const std::size_t least_bytes =
      std::max(first.size_bytes, std::min(Limits::least_log_bytes, limits_.root_bytes));
  const std::size_t usual_bytes = usual_log_bytes(graph_, limits_);
  std::size_t size_bytes = std::max(usual_bytes, least_bytes);
  std::optional<RedoLog> log;
  const auto allocate = [&] {
    log.emplace(graph_.space(), size_bytes, reserve_bytes(graph_, limits_, size_bytes));
  };
  while (size_bytes > least_bytes && !fits(allocate)) {
    size_bytes = std::max(size_bytes / 2, least_bytes);
  }
  is_short_ = size_bytes < usual_bytes;
  const bool erases_only =
      !log && shortage != Shortage::none && first.erases_only && !fits(allocate);
  if (erases_only) {
    // Erases of single keys free nothing until they are merged, so they leave room for that.
    const std::size_t merging_bytes = merge_reserve_bytes(graph_, limits_) / 4;
    const bool may_take_all = shortage == Shortage::dire && first.ranges != 0;
    const std::size_t leaving_bytes = Limits::last_reserve_bytes + 2 * size_bytes +
                                      merging_bytes * (shortage == Shortage::dire ? 1 : 3);
    log.emplace(graph_.space(), size_bytes, may_take_all ? size_bytes / 2 : leaving_bytes);
  } else if (!log) {
    allocate();
  }
  auto memtable = std::make_shared<Memtable>(*log, graph_.memory_cache(), size_bytes, first);
  memtable->erases_only = erases_only;
  return memtable;
}

void LogSupply::enter(Memtable& memtable) {
  drop_spare();
  // Should the write fail, a log out of the reserve must not be left for a put to find.
  enter(memtable.log,
        memtable.erases_only ? 0 : std::min(memtable.array.capacity_bytes(), limits_.root_bytes));
}

void LogSupply::enter(RedoLog& log, std::size_t capacity_bytes) {
  log.start(++last_number_);
  graph_.apply({.logs = {{log_key(log.number()), {log.entry(), log.pages()}}}});
  spare_.emplace(Spare{log, capacity_bytes});
  has_spare_ = true;
}

void LogSupply::prepare() {
  if (spare_) return;
  const std::size_t size_bytes = usual_log_bytes(graph_, limits_);
  RedoLog log(graph_.space(), size_bytes, reserve_bytes(graph_, limits_));
  enter(log, size_bytes);
}

void LogSupply::drop_spare() {
  if (!spare_) return;
  graph_.apply({.logs = {{log_key(spare_->log.number()), {}}}});
  consume();
}

}  // namespace mckv::detail
