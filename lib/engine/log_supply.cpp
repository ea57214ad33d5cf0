#include "engine/log_supply.h"

#include <mckv/options.h>

#include <algorithm>

namespace mckv::detail {
namespace {

constexpr std::size_t frugal_log_bytes = 64 * kib;

}  // namespace

MemtablePtr LogSupply::next(const Demand& first, Shortage shortage) {
  const std::size_t least_bytes =
      std::max(first.size_bytes, std::min(frugal_log_bytes, policy_.root_bytes()));
  bool erases_only = false;
  if (!spare_ || spare_->capacity_bytes < first.size_bytes) {
    drop_spare();
    std::size_t size_bytes = std::max(usual_log_bytes(graph_, policy_), least_bytes);
    while (shortage != Shortage::none && size_bytes > least_bytes &&
           !try_spare(size_bytes, detail::reserve_bytes(graph_, policy_, size_bytes))) {
      size_bytes = std::max(size_bytes / 2, least_bytes);
    }
    erases_only = !spare_ && shortage != Shortage::none && first.erases_only &&
                  !try_spare(size_bytes, detail::reserve_bytes(graph_, policy_, size_bytes));
    if (erases_only) {
      make_spare(size_bytes, 2 * size_bytes + (shortage == Shortage::dire
                                                   ? 0
                                                   : merge_reserve_bytes(graph_, policy_) * 3 / 4));
    } else if (!spare_) {
      make_spare(size_bytes, detail::reserve_bytes(graph_, policy_, size_bytes));
    }
  }
  // Should this fail, a log out of the reserve must not be left for a put to find.
  const std::size_t capacity_bytes = spare_->capacity_bytes;
  if (erases_only) spare_->capacity_bytes = 0;
  auto memtable =
      std::make_shared<Memtable>(spare_->log, graph_.memory_cache(), capacity_bytes, first);
  memtable->erases_only = erases_only;
  return memtable;
}

void LogSupply::prepare() {
  if (!spare_) try_spare(usual_log_bytes(graph_, policy_), reserve_bytes());
}

void LogSupply::drop_spare() {
  if (!spare_) return;
  graph_.apply({.logs = {{log_key(spare_->log.number()), {}}}});
  consume();
}

void LogSupply::make_spare(std::size_t capacity_bytes, std::size_t reserve_bytes) {
  RedoLog log(graph_.space(), capacity_bytes, reserve_bytes);
  log.start(++last_number_);
  graph_.apply({.logs = {{log_key(log.number()), {log.entry(), log.pages()}}}});
  spare_.emplace(Spare{log, capacity_bytes});
  has_spare_ = true;
}

bool LogSupply::try_spare(std::size_t capacity_bytes, std::size_t reserve_bytes) {
  return fits([&] { make_spare(capacity_bytes, reserve_bytes); });
}

}  // namespace mckv::detail
