#include "engine/log_supply.h"

#include <mckv/options.h>

#include <algorithm>
#include <bit>

namespace mckv::detail {
namespace {

constexpr std::size_t first_log_bytes = 1 * mib;
constexpr std::size_t frugal_log_bytes = 64 * kib;
/// For a few chunks of the largest records.
constexpr std::size_t least_reserve_bytes = 512 * kib;

}  // namespace

std::size_t LogSupply::usual_bytes() const {
  return std::min(root_bytes_,
                  std::bit_floor(std::max(graph_.space().used_bytes(), first_log_bytes)));
}

std::size_t LogSupply::merging_bytes() const {
  // A run's index and its chunks that are partly merged stay until the whole of it has been.
  const std::size_t used_bytes = graph_.space().used_bytes();
  const std::size_t catalog_bytes = std::max(used_bytes / 256, graph_.next_journal_bytes());
  // Each step of a merge ends a run, which rounds up to pages. With a small root that adds up.
  const std::size_t rounding_bytes =
      used_bytes / std::max(root_bytes_, min_root_bytes) * page_bytes;
  return least_reserve_bytes + catalog_bytes + rounding_bytes + usual_bytes() / 2 +
         std::min(used_bytes / 16, 3 * root_bytes_);
}

std::size_t LogSupply::reserve_for(std::size_t capacity_bytes) const {
  // The log's run has an index, which may be half its size. A flush gives back the log, so the
  // room that it needs for the records serves for merging afterwards.
  return capacity_bytes / 2 + std::max(capacity_bytes + least_reserve_bytes, merging_bytes());
}

MemtablePtr LogSupply::next(const Demand& first, Shortage shortage) {
  const std::size_t least_bytes =
      std::max(first.size_bytes, std::min(frugal_log_bytes, root_bytes_));
  bool erases_only = false;
  if (!spare_ || spare_->capacity_bytes < first.size_bytes) {
    drop_spare();
    std::size_t size_bytes = std::max(usual_bytes(), least_bytes);
    while (shortage != Shortage::none && size_bytes > least_bytes &&
           !try_spare(size_bytes, reserve_for(size_bytes))) {
      size_bytes = std::max(size_bytes / 2, least_bytes);
    }
    erases_only = !spare_ && shortage != Shortage::none && first.erases_only &&
                  !try_spare(size_bytes, reserve_for(size_bytes));
    if (erases_only) {
      make_spare(size_bytes,
                 2 * size_bytes + (shortage == Shortage::dire ? 0 : merging_bytes() * 3 / 4));
    } else if (!spare_) {
      make_spare(size_bytes, reserve_for(size_bytes));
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
  if (!spare_) try_spare(usual_bytes(), reserve_bytes());
}

void LogSupply::drop_spare() {
  if (!spare_) return;
  graph_.apply({.logs = {{log_key(spare_->log.number()), {}}}});
  consume();
}

void LogSupply::make_spare(std::size_t capacity_bytes, std::size_t reserve_bytes) {
  const RedoLog log(graph_.space(), ++last_number_, capacity_bytes, reserve_bytes);
  graph_.apply({.logs = {{log_key(log.number()), {log.entry(), log.pages()}}}});
  spare_.emplace(Spare{log, capacity_bytes});
  has_spare_ = true;
}

bool LogSupply::try_spare(std::size_t capacity_bytes, std::size_t reserve_bytes) {
  return fits([&] { make_spare(capacity_bytes, reserve_bytes); });
}

}  // namespace mckv::detail
