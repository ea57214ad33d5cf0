#include "engine/replay.h"

#include <algorithm>

#include "root/log_reader.h"

namespace mckv::detail {
namespace {

/// The whole writes at the start of one log.
class LogPrefix {
 public:
  /// `last` is the timestamp that the log should follow.
  LogPrefix(Space& space, LogReader& reader, Timestamp last) : space_(space), reader_(reader) {
    // Otherwise a log that has been wiped would pass for one that was never written.
    if (!reader.log().watermark()) {
      space.storage().fail_damaged("the log", reader.log().pages()->at(RedoLog::watermark_offset));
    }
    for (Demand read;;) {
      const bool begins = read.records == whole_.records;
      if (begins) read.size_bytes = reader.next_write(read.size_bytes, last + read.records);
      const Record record = reader.read(read.size_bytes);
      if (!record || record.timestamp() != last + read.records + 1 ||
          record.begins_write() != begins)
        break;
      if (reader.value_may_be_torn(read.size_bytes) && !value_is_whole(record)) break;
      read.add(record.entry());
      if (record.ends_write()) whole_ = read;
      bad_offset_ = read.size_bytes;
    }
    first_ = last + 1;
    last_ = last + whole_.records;
  }

  [[nodiscard]] const Demand& whole() const { return whole_; }

  /// Fails unless a crash explains where the prefix ends. `stop` is where the history stopped, if
  /// it did so before this log. Returns whether anything is left after the prefix.
  bool examine_end(const char* stop) {
    if (reader_.next_was_durable(whole_.size_bytes, last_)) {
      const bool damage_is_earlier = whole_.records == 0 && stop != nullptr && reader_.read(0);
      space_.storage().fail_damaged("the log", damage_is_earlier ? stop : end());
    }
    return reader_.has_tail(whole_.size_bytes, last_);
  }
  [[nodiscard]] const char* end() const { return reader_.byte_at(bad_offset_); }

  MemtablePtr load(MemoryCache& cache) {
    auto memtable = std::make_shared<Memtable>(reader_.log(), cache, whole_.size_bytes, whole_);
    AppendArray& array = memtable->array;
    while (array.records() < whole_.records) {
      if (reader_.next_write(array.end_bytes(), first_ + array.records() - 1) != array.end_bytes())
        array.skip_to_line();
      const auto offset = static_cast<std::uint32_t>(array.end_bytes());
      const Record record = reader_.read(offset);
      if (!record) space_.storage().fail_damaged("the log", reader_.byte_at(offset));
      if (record.kind() == Kind::blob) {
        memtable->blobs.push_back(
            {offset, space_.adopt(BlobReference::decode(record.value()).extents)});
        memtable->blob_bytes += memtable->blobs.back().pages->size_bytes();
      }
      array.append(Update(record.entry()), record.timestamp(),
                   record.header().stamp & RecordHeader::flag_mask);
    }
    array.publish();
    memtable->synced_bytes = reader_.durable_bytes();
    return memtable;
  }

 private:
  [[nodiscard]] bool value_is_whole(Record record) const {
    return record.kind() != Kind::blob || is_sound([&] {
             for (const Extent& extent : BlobReference::decode(record.value()).extents) {
               std::ignore = space_.storage().resolve(extent);
               space_.storage().make_readable(extent);
             }
             std::string scratch;
             read_blob(space_.storage(), record.value(), scratch);
           });
  }

  Space& space_;
  LogReader& reader_;
  Demand whole_;
  std::size_t bad_offset_ = 0;
  Timestamp first_ = 0;
  Timestamp last_ = 0;
};

/// Makes what replay has decided last: the writes that it took, and that there are no more.
void settle(Space& space, Memtable& memtable) {
  // A writer that died may have left writes that are visible now but not durable.
  std::vector<std::string_view> ranges;
  memtable.collect_unsynced(ranges);
  for (const std::string_view range : ranges) space.persistence().write_back(range);
  memtable.synced_bytes = memtable.array.end_bytes();
  memtable.log.close(memtable.synced_bytes);
}

}  // namespace

Replayed replay(Engine& engine) {
  Graph& graph = engine.graph();
  const std::vector<RedoLog> logs = graph.take_logs();
  Replayed replayed;
  std::vector<MemtablePtr> sealed;
  Step drop_unused;
  const char* stop = nullptr;
  std::vector<const RedoLog*> rejected;
  for (LogReader& reader : LogReader::for_all(logs)) {
    const RedoLog& log = reader.log();
    LogPrefix prefix(graph.space(), reader, graph.flushed() + replayed.records);
    const bool torn = prefix.examine_end(stop);
    replayed.torn_tail |= torn;
    if (stop == nullptr || prefix.whole().records != 0) stop = prefix.end();
    replayed.records += prefix.whole().records;
    if (prefix.whole().records == 0) {
      drop_unused.logs[log_key(log.number())] = {};
      if (torn) rejected.push_back(&log);
    } else {
      sealed.push_back(prefix.load(graph.memory_cache()));
    }
  }
  // If the open fails from here on, dropping `sealed` must not free the values that its logs name.
  bool resumed = false;
  const Finally keep_values([&] {
    if (!resumed) graph.space().freeze();
  });
  if (!engine.options().read_only) {
    graph.prepare_for_writing();
    for (const MemtablePtr& memtable : sealed) settle(graph.space(), *memtable);
    // A salvage with no catalog could still find these.
    for (const RedoLog* log : rejected) log->close(0);
    // What they hold after a gap must be gone before new writes take those timestamps.
    graph.apply(drop_unused);
  }
  std::reverse(sealed.begin(), sealed.end());
  engine.writer().resume(sealed, logs.empty() ? 0 : logs.back().number());
  resumed = true;
  return replayed;
}

}  // namespace mckv::detail
