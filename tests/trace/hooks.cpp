// What the engine's hooks record. One store is recorded at a time, from its open to its close, and
// any other that is opened meanwhile, such as a backup, is left out.
#include "graph/search.h"
#include "trace/record.h"

namespace mckv::detail::trace {
namespace {

using test::TraceRecord;

// Both are guarded by `Indivisible`.
Graph* recorded = nullptr;
Timestamp recorded_clock = 0;

/// What the thread is in the middle of.
struct Doing {
  std::optional<Timestamp> present;
  std::optional<Timestamp> snapshot;
  bool search = false;
  bool write = false;

  const char* operation = nullptr;
  std::vector<const Node*> nodes;
  Range keys;
  std::size_t publications = 0;
};
thread_local Doing doing;

bool is_recorded(const Node& root) {
  return recorded != nullptr && recorded->root().get() == &root;
}
bool is_recorded(const Memtable& memtable) {
  return recorded != nullptr && &recorded->space() == &memtable.log.space();
}

/// The clock has no hook. Each record looks at it first, so a move is noticed however it was made,
/// and before any step that comes after it.
void note_clock(TraceRecord& record, Timestamp now = recorded->clock().peek()) {
  if (std::exchange(recorded_clock, now) != now) record.line("clock", TraceRecord::thread(), now);
}

}  // namespace

void opened(Graph& graph) {
  TraceRecord record;
  if (recorded != nullptr) return;
  recorded = &graph;
  recorded_clock = graph.clock().peek();
  TraceRecord::forget_numbers();
  const Region first = graph.space().storage().region(0);
  record.line("store", read_region_header(first, "the first region").store_id >> 2);
  // No other thread has the store yet.
  for_each_node(graph.root(), [&](const NodePtr& node, const NodeState& state, std::size_t) {
    record.state(*node, state);
  });
  record.line("open", TraceRecord::thread(), recorded_clock);
}

void closed(const Graph& graph) {
  TraceRecord record;
  if (recorded != &graph) return;
  note_clock(record);
  recorded = nullptr;
}

void placed(const Memtable& memtable, std::size_t begin_bytes, Timestamp before) {
  TraceRecord record;
  if (!is_recorded(memtable)) return;
  note_clock(record);
  const AppendArray& array = memtable.array;
  for (std::size_t i = array.index_at(before + 1); i < array.records(); ++i) {
    record.copy(array[i].decoded());
  }
  record.line("place", TraceRecord::thread(), memtable.log.number(), begin_bytes,
              array.end_bytes());
  doing.write = true;
}

void persisted(const Memtable& memtable, std::size_t begin_bytes, std::size_t end_bytes) {
  TraceRecord record;
  if (!is_recorded(memtable)) return;
  note_clock(record);
  record.line("persist", TraceRecord::thread(), memtable.log.number(), begin_bytes, end_bytes);
}

void acknowledged(const Graph& graph) {
  TraceRecord record;
  if (!std::exchange(doing.write, false) || recorded != &graph) return;
  note_clock(record);
  record.line("acknowledge", TraceRecord::thread());
}

void reads_present(const Node& root, Timestamp now) {
  TraceRecord record;
  reads_for_a_writer();
  if (!is_recorded(root)) return;
  note_clock(record, now);
  record.line("begin", TraceRecord::thread());
  doing.present = now;
}

void reads_snapshot(Timestamp timestamp) {
  doing.present.reset();
  doing.snapshot = timestamp;
}

void reads_for_a_writer() {
  doing.present.reset();
  doing.snapshot.reset();
}

void searches(std::string_view key, const AsOf& as_of) {
  TraceRecord record;
  const bool of_present = std::exchange(doing.present, std::nullopt).has_value();
  doing.search = is_recorded(as_of.root) && (of_present || doing.snapshot);
  if (!doing.search) return;
  note_clock(record);
  record.line(of_present ? "get" : "get_at", TraceRecord::thread(), record.key(key), as_of.in_dram);
}

void visited(const Node& node) {
  TraceRecord record;
  if (!doing.search || recorded == nullptr) return;
  note_clock(record);
  record.line("hop", TraceRecord::thread(), node.id());
}

void found(const Copy& copy) {
  TraceRecord record;
  if (!std::exchange(doing.search, false) || recorded == nullptr) return;
  note_clock(record);
  record.line("found", TraceRecord::thread(), TraceRecord::value(copy.live()));
}

void took_snapshot(const Node& root, Timestamp timestamp) {
  TraceRecord record;
  if (!is_recorded(root)) return;
  note_clock(record, timestamp);
  record.line("snapshot", TraceRecord::thread(), timestamp);
}

void releases_snapshot(const Node& root, Timestamp timestamp) {
  TraceRecord record;
  if (!is_recorded(root)) return;
  note_clock(record);
  record.line("release", TraceRecord::thread(), timestamp);
}

void intends(const char* operation, const std::vector<const Node*>& nodes, const Range& keys) {
  doing.operation = operation;
  doing.nodes = nodes;
  doing.keys = keys;
}

void committed(const Graph& graph, const Step& step, const std::vector<StatePtr>& states) {
  TraceRecord record;
  const char* operation = std::exchange(doing.operation, nullptr);
  if (recorded != &graph) return;
  note_clock(record);
  for (std::size_t i = 0; i < states.size(); ++i) record.state(*step.changes[i].node, *states[i]);
  for (const Node* node : doing.nodes) record.line("node", node->id());
  record.line(concat("commit ", operation == nullptr ? "unnamed" : operation),
              TraceRecord::thread(), record.bound(doing.keys.begin), record.bound(doing.keys.end),
              step.flushed);
  doing.publications = states.size();
}

void published(const Node& node) {
  TraceRecord record;
  if (doing.publications == 0 || recorded == nullptr) return;
  --doing.publications;
  note_clock(record);
  record.line("publish", TraceRecord::thread(), node.id());
}

}  // namespace mckv::detail::trace
