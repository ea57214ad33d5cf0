// One record of a trace: lines of words and numbers, which docs/traces.md lists. They are appended
// to the file that MCKV_TRACE_FILE names.
#pragma once

#include <string>
#include <string_view>

#include "graph/graph.h"

namespace mckv::test {

/// No other thread records while one lives. It reaches the file in one piece when it ends, so a
/// process that is killed while it holds a `trace::Indivisible` leaves only whole records.
class TraceRecord {
 public:
  TraceRecord() = default;
  TraceRecord(const TraceRecord&) = delete;
  TraceRecord& operator=(const TraceRecord&) = delete;
  ~TraceRecord();

  /// Starts the numbers of keys and threads again.
  static void forget_numbers();
  /// A small number for the calling thread.
  static std::size_t thread();

  template <class... Numbers>
  void line(std::string_view word, Numbers... numbers) {
    text_ += word;
    (((text_ += ' ') += std::to_string(numbers)), ...);
    text_ += '\n';
  }
  /// The number of a key, which gets a line of its own the first time.
  std::int64_t key(std::string_view bytes);
  /// -1 for no bound.
  std::int64_t bound(const std::optional<std::string>& bytes) { return bytes ? key(*bytes) : -1; }
  /// A hash of the value, or -1 for a tombstone. A value that expires counts as a tombstone, since
  /// a merge may make it one.
  static std::int64_t value(const detail::Record& record);

  /// The line for a copy or a range tombstone.
  void copy(const detail::Record& record);
  /// The lines for a node's edges and contents.
  void state(const detail::Node& node, const detail::NodeState& state);

 private:
  void erased(const Range& keys, detail::Timestamp timestamp);
  void tier(const detail::Tier& tier);

  detail::trace::Indivisible indivisible_;
  std::string text_;
};

}  // namespace mckv::test
