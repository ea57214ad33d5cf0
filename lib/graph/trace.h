// The places where a test build (MCKV_TRACED) records the engine's steps, so that they can be
// checked against the Coq model: see docs/traces.md. In any other build `MCKV_TRACE` drops its
// statements before the compiler sees them. tests/trace defines these functions.
#pragma once

#ifndef MCKV_TRACED
#define MCKV_TRACE(...) static_cast<void>(0)
#else
#define MCKV_TRACE(...) __VA_ARGS__

#include <cstddef>
#include <memory>
#include <string_view>
#include <vector>

#include "base/immovable.h"
#include "record/record.h"

namespace mckv::detail {

class Graph;
class Node;
struct AsOf;
struct Memtable;
struct NodeState;
struct Step;

namespace trace {

/// While one lives no other thread records, so an access and its record are one step. There must
/// be no `schedule_point`, and so no lock, within it.
class [[nodiscard]] Indivisible : Immovable {
 public:
  Indivisible();
  ~Indivisible();
};

/// After replay, in a store that can be written.
void opened(Graph& graph);
void closed(const Graph& graph);

/// The write with the timestamps after `before` is the last in `memtable`, from `begin_bytes` on.
void placed(const Memtable& memtable, std::size_t begin_bytes, Timestamp before);
void persisted(const Memtable& memtable, std::size_t begin_bytes, std::size_t end_bytes);
void acknowledged(const Graph& graph);

/// What the thread's next searches read. The model has none at a writer's own timestamp.
void reads_present(const Node& root, Timestamp now);
void reads_snapshot(Timestamp timestamp);
void reads_for_a_writer();
void searches(std::string_view key, const AsOf& as_of);
void visited(const Node& node);
void found(const Copy& copy);

void took_snapshot(const Node& root, Timestamp timestamp);
void releases_snapshot(const Node& root, Timestamp timestamp);

/// Names the model's operation that the thread's next `Graph::apply` performs. A node that it
/// makes comes last in `nodes`.
void intends(const char* operation, const std::vector<const Node*>& nodes, const Range& keys = {});
/// `states` are those of the step's changes.
void committed(const Graph& graph, const Step& step,
               const std::vector<std::shared_ptr<const NodeState> >& states);
void published(const Node& node);

}  // namespace trace
}  // namespace mckv::detail
#endif
