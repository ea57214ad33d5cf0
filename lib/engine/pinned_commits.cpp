#include "engine/pinned_commits.h"

#include "root/log_reader.h"

namespace mckv::detail {
namespace {

void adopt_large_values(const RedoLog& log) {
  LogReader reader(log);
  std::size_t offset = 0;
  for (LogRecord record = reader.read(0); record; record = reader.read(offset)) {
    // One that was written after the commit was never pinned, and its pages may be another's now.
    if (record.kind() == Kind::blob)
      is_sound([&] { log.space().adopt(BlobReference::decode(record.value()).extents); });
    offset = reader.next_write(offset + record.size_bytes(), record.timestamp());
  }
}

}  // namespace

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

}  // namespace mckv::detail
