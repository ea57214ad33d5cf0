#include "engine/replay.h"

#include <algorithm>

#include "engine/log_prefix.h"
#include "engine/pinned_commits.h"

namespace mckv::detail {
namespace {

/// A prefix of one log that is to be taken.
class TakenPrefix {
 public:
  TakenPrefix(LogReader& reader, const LogPrefix& prefix)
      : space_(reader.log().space()), reader_(reader), prefix_(prefix) {}

  /// Nothing more is written to its log, so the array need not be an image of that.
  MemtablePtr load(MemoryCache& cache) {
    const Demand& whole = prefix_.whole;
    auto memtable = std::make_shared<Memtable>(reader_.log(), cache, whole.size_bytes, whole);
    AppendArray& array = memtable->array;
    for (std::size_t offset = 0; array.records() < whole.records;) {
      offset = reader_.next_write(offset, prefix_.first + array.records() - 1);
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

  /// A writer that died may have left writes that `load` took, but that are not durable.
  void secure() {
    const std::size_t durable_bytes = std::min(reader_.durable_bytes(), prefix_.size_bytes);
    reader_.log().pages()->collect(unsynced_, RedoLog::header_bytes + durable_bytes,
                                   prefix_.size_bytes - durable_bytes);
    space_.storage().secure(unsynced_);
  }
  /// Makes it last that there are no more. Those that there are must be durable first.
  void close() { reader_.log().close(prefix_.size_bytes); }

 private:
  Space& space_;
  LogReader& reader_;
  const LogPrefix& prefix_;
  std::vector<std::string_view> unsynced_;
};

}  // namespace

Replayed replay(Engine& engine) {
  Graph& graph = engine.graph();
  const std::vector<RedoLog> logs = graph.take_logs();
  std::vector<LogReader> readers = LogReader::for_all(logs);
  const std::vector<LogPrefix> prefixes = find_prefixes(readers, graph.flushed());
  Replayed replayed;
  std::vector<MemtablePtr> sealed;
  Step drop_unused;
  std::vector<const RedoLog*> rejected;
  std::vector<TakenPrefix> taken;
  for (std::size_t i = 0; i < logs.size(); ++i) {
    replayed.torn_tail |= prefixes[i].torn_tail;
    replayed.records += prefixes[i].whole.records;
    if (prefixes[i].whole.records == 0) {
      drop_unused.logs[log_key(logs[i].number())] = {};
      if (prefixes[i].torn_tail) rejected.push_back(&logs[i]);
    } else {
      sealed.push_back(taken.emplace_back(readers[i], prefixes[i]).load(graph.memory_cache()));
    }
  }
  // If the open fails from here on, dropping `sealed` must not free the values that its logs name.
  bool resumed = false;
  const Finally keep_values([&] {
    if (!resumed) graph.space().freeze();
  });
  for (TakenPrefix& prefix : taken) prefix.secure();
  if (!engine.options().read_only) {
    adopt_pinned_commits(graph);
    graph.prepare_for_writing();
    for (TakenPrefix& prefix : taken) prefix.close();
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
