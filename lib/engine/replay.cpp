#include "engine/replay.h"

#include <algorithm>

#include "engine/log_prefix.h"
#include "root/log_walk.h"

namespace mckv::detail {
namespace {

/// Nothing more is written to the log, so the array need not be an image of that. A writer that
/// died may have left writes that count but are not durable: those are added to `unsynced`.
MemtablePtr load_prefix(LogReader& reader, const LogPrefix& prefix, Graph& graph,
                        std::vector<std::string_view>& unsynced) {
  Space& space = graph.space();
  const Demand& whole = prefix.whole;
  auto memtable =
      std::make_shared<Memtable>(reader.log(), graph.memory_cache(), whole.size_bytes, whole);
  AppendArray& array = memtable->array;
  for (LogWalk walk(reader, prefix.first - 1, LogWalk::Values::trusted);
       array.records() < whole.records;) {
    const LogRecord record = walk.next();
    if (!record) space.storage().fail_damaged("the log", reader.byte_at(walk.offset()));
    if (record.kind() == Kind::blob) {
      const AllocationPtr pages = space.adopt(BlobReference::decode(record.value()).extents);
      memtable->blobs.push_back({static_cast<std::uint32_t>(array.end_bytes()), pages});
      memtable->blob_bytes += pages->size_bytes();
      if (walk.offset() >= reader.durable_bytes()) pages->collect(unsynced);
    }
    array.append(Update(reader.decode(record).entry()), record.timestamp(), 0);
  }
  array.publish();
  memtable->synced_bytes = array.end_bytes();
  const std::size_t durable_bytes = std::min(reader.durable_bytes(), prefix.size_bytes);
  reader.log().pages()->collect(unsynced, RedoLog::header_bytes + durable_bytes,
                                prefix.size_bytes - durable_bytes);
  return memtable;
}

void adopt_large_values(const RedoLog& log) {
  LogReader reader(log);
  LogWalk walk(reader, std::nullopt, LogWalk::Values::trusted);
  while (const LogRecord record = walk.next()) {
    // One that was written after the commit was never pinned, and its pages may be another's now.
    if (record.kind() == Kind::blob)
      is_sound([&] { log.space().adopt(BlobReference::decode(record.value()).extents); });
  }
}

/// Followers outlive writers. So before a writer takes the pages that its catalog leaves free, it
/// adopts those of each older commit that is still pinned. Call it after all else has been adopted.
void adopt_pinned_commits(Graph& graph) {
  // A pin that came too late to hold may lead anywhere, but it can clash only with later commits,
  // and those have been adopted by then.
  for (const Commit& commit : graph.pinned_commits()) {
    is_sound([&] {
      Catalog catalog(graph.space(), commit);
      for (const RedoLog& log : StoredGraph::load(catalog, graph.space()).logs)
        adopt_large_values(log);
    });
  }
}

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
  std::vector<std::string_view> unsynced;
  for (std::size_t i = 0; i < logs.size(); ++i) {
    replayed.torn_tail |= prefixes[i].torn_tail;
    replayed.records += prefixes[i].whole.records;
    if (prefixes[i].whole.records == 0) {
      drop_unused.logs[log_key(logs[i].number())] = {};
      if (prefixes[i].torn_tail) rejected.push_back(&logs[i]);
    } else {
      sealed.push_back(load_prefix(readers[i], prefixes[i], graph, unsynced));
    }
  }
  // If the open fails from here on, dropping `sealed` must not free the values that its logs name.
  bool resumed = false;
  const Finally keep_values([&] {
    if (!resumed) graph.space().freeze();
  });
  graph.space().storage().secure(unsynced);
  if (!engine.options().read_only) {
    adopt_pinned_commits(graph);
    graph.prepare_for_writing();
    // The writes that count are durable by now. This makes it last that there are no more.
    for (std::size_t i = 0; i < logs.size(); ++i) {
      if (prefixes[i].whole.records != 0) logs[i].close(prefixes[i].size_bytes);
    }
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
