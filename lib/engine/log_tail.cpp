#include "engine/log_tail.h"

#include <algorithm>

#include "engine/log_prefix.h"
#include "root/log_walk.h"

namespace mckv::detail {

void LogTail::set_logs(std::vector<RedoLog> logs, Timestamp flushed) {
  readers_.clear();
  logs_ = std::move(logs);
  flushed_ = flushed;
  std::erase_if(memtables_,
                [&](const MemtablePtr& old) { return old->array.last_timestamp() <= flushed; });
  if (flushed > last_) last_ = last_drop_ = flushed;
  if (memtables_.empty()) {
    log_index_ = offset_ = 0;
  } else {
    const auto log = std::ranges::find(logs_, memtables_.front()->log.id(), &RedoLog::id);
    if (log == logs_.end()) fail(Code::corruption, "a log has gone before its writes were flushed");
    log_index_ = static_cast<std::size_t>(log - logs_.begin());
  }
  reopen();
}

Timestamp LogTail::find_end() {
  readers_ = LogReader::for_all(logs_);
  const std::vector<LogPrefix> prefixes = find_prefixes(readers_, flushed_);
  ends_past_watermark_ = false;
  for (std::size_t i = 0; i < prefixes.size(); ++i)
    ends_past_watermark_ |= prefixes[i].size_bytes > readers_[i].durable_bytes();
  return prefixes.empty() ? flushed_ : prefixes.back().last();
}

void LogTail::read_up_to(Timestamp last) {
  const Storage& storage = graph_.space().storage();
  for (std::size_t index = log_index_; last_ < last; ++index) {
    if (index == readers_.size()) {
      storage.fail_damaged("the log", readers_.empty() ? catalog_anchor(storage)
                                                       : readers_[log_index_].byte_at(offset_));
    }
    LogReader& reader = readers_[index];
    LogWalk walk(reader, last_, LogWalk::Values::trusted);
    if (index == log_index_) walk.resume(offset_, last_);
    for (LogRecord record; last_ < last && (record = walk.next());) {
      const Entry entry = reader.decode(record).entry();
      const AllocationPtr value =
          entry.kind == Kind::blob
              ? graph_.space().adopt(BlobReference::decode(entry.value).extents)
              : nullptr;
      Memtable& memtable = memtable_for(entry, reader, walk.offset(), last);
      if (value) memtable.blob_bytes += value->size_bytes();
      if (entry.expires != never) graph_.wall_clock().start();
      memtable.array.append(Update(entry), ++last_, 0);
      memtable.array.publish();
      if (is_range(entry.kind)) last_drop_ = last_;
      log_index_ = index;
      offset_ = walk.end_bytes();
    }
  }
}

Memtable& LogTail::memtable_for(const Entry& entry, const LogReader& reader, std::size_t offset,
                                Timestamp last) {
  assert(last_ < last);
  Demand demand;
  demand.add(entry);
  if (!memtables_.empty() && memtables_.front()->log.id() == reader.log().id()) {
    const AppendArray& array = memtables_.front()->array;
    if (array.has_room(demand, false)) return *memtables_.front();
    demand.ranges += 2 * array.ranges().all().size();
  }
  // A batch may have far more records than an array of its size has room for by default.
  const std::size_t left_bytes = reader.capacity_bytes() - offset;
  demand.records = std::min<std::size_t>(last - last_, left_bytes / sizeof(RecordHeader));
  // A record of version 1 grows by its prefix.
  const bool grows = reader.log().version() == first_format_version;
  const std::size_t size_bytes = left_bytes + (grows ? demand.records * record_alignment : 0);
  memtables_.insert(
      memtables_.begin(),
      std::make_shared<Memtable>(reader.log(), graph_.memory_cache(), size_bytes, demand));
  has_new_memtables_ = true;
  return *memtables_.front();
}

LogTail::Places LogTail::next_stamps() const {
  if (readers_.empty()) return {};
  const auto stamp_at = [](const LogReader& reader, std::size_t offset) {
    return offset + sizeof(RecordHeader) <= reader.capacity_bytes()
               ? reader.byte_at(offset + offsetof(RecordHeader, stamp))
               : nullptr;
  };
  const LogReader& reader = readers_[log_index_];
  return {stamp_at(reader, offset_), stamp_at(reader, round_up(offset_, line_bytes)),
          stamp_at(readers_.back(), 0)};
}

}  // namespace mckv::detail
