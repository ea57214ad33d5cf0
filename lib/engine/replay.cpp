#include "engine/replay.h"

#include <algorithm>

#include "root/log_reader.h"

namespace mckv::detail {
namespace {

/// How far past a bad record a later write is looked for: two of the largest records.
constexpr std::size_t later_write_window_bytes = 256 * kib;

/// The whole writes at the start of one log.
class LogPrefix {
 public:
  /// `last` is the timestamp that the log should follow.
  LogPrefix(Space& space, const RedoLog& log, Timestamp last)
      : space_(space),
        log_(log),
        reader_(*log.pages(), log.id()),
        watermark_(log.watermark().value_or(0)) {
    // Otherwise a log that has been wiped would pass for one that was never written.
    if (!log.watermark()) {
      space.storage().fail_damaged("the log", log.pages()->at(RedoLog::watermark_offset));
    }
    for (Demand read; const Record record = reader_.read(read.size_bytes);) {
      const bool in_turn = record.timestamp() == last + read.records + 1 &&
                           record.begins_write() == (read.records == whole_.records);
      // A blob shares its write's fence or sync, so a crash may have kept the record without it.
      if (!in_turn || (read.size_bytes >= watermark_ && !blob_is_whole(record))) break;
      read.add(record.kind(), record.key().size(), record.value().size());
      if (record.ends_write()) whole_ = read;
      bad_offset_ = read.size_bytes;
    }
    last_ = last + whole_.records;
  }

  [[nodiscard]] const Demand& whole() const { return whole_; }

  /// Fails unless a crash explains where the prefix ends. `stop` is where the history stopped, if
  /// it did so before this log. Returns whether anything is left after the prefix.
  bool examine_end(const char* stop) {
    const char* const bad =
        whole_.records == 0 && stop != nullptr ? stop : reader_.byte_at(bad_offset_);
    const auto later_write = [&](std::size_t from) {
      return reader_.find_write(from, last_, later_write_window_bytes) != reader_.capacity_bytes();
    };
    const Record next = reader_.read(whole_.size_bytes);
    const bool out_of_turn = next && next.timestamp() > last_ + 1;
    // On a fenced medium each write is durable before the next begins.
    if (whole_.size_bytes < watermark_ ||
        (log_.fenced() && (out_of_turn || later_write(whole_.size_bytes + record_alignment)))) {
      space_.storage().fail_damaged("the log", out_of_turn ? bad : reader_.byte_at(bad_offset_));
    }
    return reader_.stamp_at(whole_.size_bytes) >> 8 == last_ + 1 || later_write(whole_.size_bytes);
  }
  [[nodiscard]] const char* end() const { return reader_.byte_at(bad_offset_); }

  MemtablePtr load(MemoryCache& cache) {
    auto memtable = std::make_shared<Memtable>(log_, cache, whole_.size_bytes, whole_);
    AppendArray& array = memtable->array;
    while (array.records() < whole_.records) {
      const auto offset = static_cast<std::uint32_t>(array.end_bytes());
      const Record record = reader_.read(offset);
      if (!record) space_.storage().fail_damaged("the log", reader_.byte_at(offset));
      if (record.kind() == Kind::blob) {
        memtable->blobs.push_back(
            {offset, space_.adopt(BlobReference::decode(record.value()).extents)});
        memtable->blob_bytes += memtable->blobs.back().pages->size_bytes();
      }
      array.append({record.kind(), record.key(), record.value()}, record.timestamp(),
                   record.header().stamp & (RecordHeader::begins_write | RecordHeader::ends_write));
    }
    array.publish();
    memtable->synced_bytes = watermark_;
    return memtable;
  }

 private:
  [[nodiscard]] bool blob_is_whole(Record record) const {
    std::string scratch;
    const Status status = guarded([&] { value_of(record, space_.storage(), scratch); });
    if (status.code() != Code::corruption) throw_unless_ok(status);
    return status.ok();
  }

  Space& space_;
  const RedoLog& log_;
  LogReader reader_;
  std::size_t watermark_;
  Demand whole_;
  std::size_t bad_offset_ = 0;
  Timestamp last_ = 0;
};

/// A writer that died may have left writes that are visible now but not durable.
void make_durable(Space& space, Memtable& memtable) {
  if (memtable.synced_bytes == memtable.array.end_bytes()) return;
  std::vector<std::string_view> ranges;
  memtable.collect_unsynced(ranges);
  for (const std::string_view range : ranges) space.persistence().write_back(range);
  memtable.set_synced(memtable.array.end_bytes());
}

}  // namespace

Replayed replay(Engine& engine) {
  Graph& graph = engine.graph();
  const std::vector<RedoLog> logs = graph.take_logs();
  Replayed replayed;
  std::vector<MemtablePtr> sealed;
  Step drop_unused;
  const char* stop = nullptr;
  for (const RedoLog& log : logs) {
    LogPrefix prefix(graph.space(), log, graph.flushed() + replayed.records);
    replayed.torn_tail |= prefix.examine_end(stop);
    if (stop == nullptr || prefix.whole().records != 0) stop = prefix.end();
    replayed.records += prefix.whole().records;
    if (prefix.whole().records == 0) {
      drop_unused.logs[log_key(log.number())] = {};
    } else {
      sealed.push_back(prefix.load(graph.memory_cache()));
    }
  }
  if (!engine.options().read_only) {
    graph.prepare_for_writing();
    for (const MemtablePtr& memtable : sealed) make_durable(graph.space(), *memtable);
    // What they hold after a gap must be gone before new writes take those timestamps.
    graph.apply(drop_unused);
  }
  std::reverse(sealed.begin(), sealed.end());
  engine.writer().resume(std::move(sealed), logs.empty() ? 0 : logs.back().number());
  return replayed;
}

}  // namespace mckv::detail
