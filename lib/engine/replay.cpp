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
    Demand read;
    for (std::size_t offset = 0;;) {
      const bool begins = read.records == whole_.records;
      if (begins) offset = reader.next_write(offset, last + read.records);
      const LogRecord record = reader.read(offset);
      if (!record || record.timestamp() != last + read.records + 1 ||
          record.begins_write() != begins)
        break;
      if (reader.value_may_be_torn(offset) && !value_is_whole(record)) break;
      read.add(reader.decode(record).entry());
      bad_offset_ = offset += record.size_bytes();
      if (record.ends_write()) {
        whole_ = read;
        whole_bytes_ = offset;
      }
    }
    first_ = last + 1;
    last_ = last + whole_.records;
  }

  [[nodiscard]] const Demand& whole() const { return whole_; }

  /// Fails unless a crash explains where the prefix ends. `stop` is where the history stopped, if
  /// it did so before this log. Returns whether anything is left after the prefix.
  bool examine_end(const char* stop) {
    if (reader_.next_was_durable(whole_bytes_, last_)) {
      const bool damage_is_earlier = whole_.records == 0 && stop != nullptr && reader_.read(0);
      space_.storage().fail_damaged("the log", damage_is_earlier ? stop : end());
    }
    return reader_.has_tail(whole_bytes_, last_);
  }
  [[nodiscard]] const char* end() const { return reader_.byte_at(bad_offset_); }

  /// Nothing more is written to its log, so the array need not be an image of that.
  MemtablePtr load(MemoryCache& cache) {
    auto memtable = std::make_shared<Memtable>(reader_.log(), cache, whole_.size_bytes, whole_);
    AppendArray& array = memtable->array;
    for (std::size_t offset = 0; array.records() < whole_.records;) {
      offset = reader_.next_write(offset, first_ + array.records() - 1);
      const LogRecord record = reader_.read(offset);
      if (!record) space_.storage().fail_damaged("the log", reader_.byte_at(offset));
      if (record.kind() == Kind::blob) {
        const AllocationPtr pages = space_.adopt(BlobReference::decode(record.value()).extents);
        memtable->blobs.push_back({static_cast<std::uint32_t>(array.end_bytes()), pages});
        memtable->blob_bytes += pages->size_bytes();
        if (offset >= reader_.durable_bytes()) pages->collect(unsynced_);
      }
      array.append(Update(reader_.decode(record).entry()), record.timestamp(), 0);
      offset += record.size_bytes();
    }
    array.publish();
    memtable->synced_bytes = array.end_bytes();
    return memtable;
  }

  /// Makes what replay has decided last: the writes that `load` took, and that there are no more.
  void settle() {
    // A writer that died may have left writes that are visible now but not durable.
    const std::size_t durable_bytes = std::min(reader_.durable_bytes(), whole_bytes_);
    reader_.log().pages()->collect(unsynced_, RedoLog::header_bytes + durable_bytes,
                                   whole_bytes_ - durable_bytes);
    for (const std::string_view range : unsynced_) space_.persistence().write_back(range);
    reader_.log().close(whole_bytes_);
  }

 private:
  [[nodiscard]] bool value_is_whole(LogRecord record) const {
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
  std::size_t whole_bytes_ = 0;  // In the log.
  std::vector<std::string_view> unsynced_;
  std::size_t bad_offset_ = 0;
  Timestamp first_ = 0;
  Timestamp last_ = 0;
};

}  // namespace

Replayed replay(Engine& engine) {
  Graph& graph = engine.graph();
  const std::vector<RedoLog> logs = graph.take_logs();
  Replayed replayed;
  std::vector<MemtablePtr> sealed;
  Step drop_unused;
  const char* stop = nullptr;
  std::vector<const RedoLog*> rejected;
  std::vector<LogReader> readers = LogReader::for_all(logs);
  std::vector<LogPrefix> taken;
  for (LogReader& reader : readers) {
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
      taken.push_back(std::move(prefix));
    }
  }
  // If the open fails from here on, dropping `sealed` must not free the values that its logs name.
  bool resumed = false;
  const Finally keep_values([&] {
    if (!resumed) graph.space().freeze();
  });
  if (!engine.options().read_only) {
    graph.prepare_for_writing();
    for (LogPrefix& prefix : taken) prefix.settle();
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
