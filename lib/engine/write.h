// One atomic write, on its way to the root.
#pragma once

#include <mutex>
#include <optional>
#include <vector>

#include "root/memtable.h"

namespace mckv::detail {

/// What a write brings, beside its updates. All of it is made with no lock held.
struct Write {
  Demand demand{};
  std::size_t user_bytes = 0;
  std::vector<Blob> blobs{};  ///< One for each update of that kind, in order.

  /// A write that is larger than a root fills a memtable of its own beforehand, so that others do
  /// not wait for that. Its records then lack only their timestamps.
  MemtablePtr own_memtable{};
  std::vector<std::uint64_t> digests{};  ///< Of those records.
};

/// The right to start the next memtable. Only one writer has it at a time, so that small writes
/// cannot keep taking the room that was made for a large one.
struct Renewal {
  std::unique_lock<Mutex> supply;
  MemtablePtr fresh;
};

/// A write that has its timestamps and its place in the root, and is not yet durable.
struct Placed {
  Memtable* memtable = nullptr;  ///< It is not flushed until the write has been finished.
  std::size_t begin_bytes = 0;
  std::size_t end_bytes = 0;
  Timestamp before = 0;  ///< The last of the write before it.
  Timestamp last = 0;
  bool overlaps = false;  ///< An earlier write may not have been finished.
};

/// Appends the updates that `for_each_update(visit)` yields, with the timestamps after `before`.
template <class Updates>
void append_write(Memtable& memtable, const Write& write, const Updates& for_each_update,
                  Timestamp before, std::uint64_t flags) {
  auto& blobs = memtable.blobs;
  if (blobs.size() + write.blobs.size() > blobs.capacity())
    blobs.reserve(2 * blobs.size() + write.blobs.size());

  // Nothing below can fail.
  AppendArray& array = memtable.array;
  if ((flags & RecordHeader::overlaps) != 0) array.skip_to_line();
  const Timestamp last = before + write.demand.records;
  flags |= RecordHeader::begins_write;
  auto blob = write.blobs.begin();
  for_each_update([&](const Update& update) {
    if (update.kind == Kind::blob) {
      memtable.blob_bytes += blob->pages->size_bytes();
      blobs.push_back({static_cast<std::uint32_t>(array.end_bytes()), (blob++)->pages});
    }
    if (++before == last) flags |= RecordHeader::ends_write;
    array.append(update, before, std::exchange(flags, 0));
    schedule_point("append");
  });
  array.publish();
}

}  // namespace mckv::detail
