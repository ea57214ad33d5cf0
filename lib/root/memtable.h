#pragma once

#include <memory>
#include <vector>

#include "root/append_array.h"
#include "root/redo_log.h"
#include "root/sorted_view.h"
#include "space/blob.h"

namespace mckv::detail {

/// One filling of the root: an append array, its log and its large values. It is the root's until
/// it is sealed, and is dropped once it has been flushed to a run.
struct Memtable {
  Memtable(RedoLog its_log, MemoryCache& cache, std::size_t capacity_bytes, const Demand& first)
      : array(cache, capacity_bytes, first, its_log.id()), log(std::move(its_log)) {}

  /// Adds what a sync has yet to cover to `ranges`. The root must be locked, or this sealed.
  void collect_unsynced(std::vector<std::string_view>& ranges) const {
    log.pages()->collect(ranges, RedoLog::header_bytes + synced_bytes,
                         array.end_bytes() - synced_bytes);
    for (auto blob = blobs.rbegin(); blob != blobs.rend() && blob->position >= synced_bytes;
         ++blob) {
      blob->pages->collect(ranges);
    }
  }
  void set_synced(std::size_t end_bytes) noexcept {
    synced_bytes = end_bytes;
    log.set_watermark(end_bytes);
  }

  AppendArray array;
  SortedView view{array};
  RedoLog log;
  /// For its run, if it is larger than the reserve of the store would cover.
  Reservation flush_room{log.space()};

  // These change under the root's lock, and not after sealing.
  std::vector<HeldBlob> blobs;
  std::atomic<std::size_t> blob_bytes = 0;
  bool erases_only = false;  ///< Its log came out of the reserve of a full store.

  /// How much of the log is durable on a medium that is not fenced. For the thread that syncs.
  std::size_t synced_bytes = 0;
};

using MemtablePtr = std::shared_ptr<Memtable>;

}  // namespace mckv::detail
