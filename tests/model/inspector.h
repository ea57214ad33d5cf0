#pragma once

#include <mckv/range.h>

#include <mutex>
#include <optional>
#include <string>
#include <vector>

#include "graph/graph.h"
#include "model/invariants.h"

namespace mckv::test {

/// Keeps the upsert history of a real store that one thread writes, and checks the store's graph
/// against it. It counts the timestamps for itself: one for each entry. It looks only at the
/// default keyspace, and takes a value that expires for the tombstone that compaction may make of
/// it. Safe from any thread.
class Inspector {
 public:
  /// `keys` are all that may be written, in order.
  explicit Inspector(std::vector<std::string> keys)
      : keys_(std::move(keys)), history_{std::vector<std::vector<KeyCopy>>(keys_.size())} {}

  /// Call before the write, for each of its entries. With no value, it erases.
  void will_upsert(const Range& keys, const std::optional<std::string>& value);
  /// The same for entries outside the default keyspace.
  void will_upsert_elsewhere(std::size_t count);
  void upserts_returned();

  /// Call after each open, and with null after each close.
  void watch(detail::Graph* graph);
  /// For `Tuning::after_step`. It fails the test if an invariant is broken.
  void check();
  [[nodiscard]] std::uint64_t checks() const { return checks_; }

 private:
  [[nodiscard]] std::size_t number_of(std::string_view key) const;
  [[nodiscard]] KeySpan span_of(const Range& range) const;
  void add(const detail::Record& record, std::vector<KeyCopy>& copies) const;
  [[nodiscard]] std::vector<KeyCopy> copies_in(const detail::NodeState& state,
                                               detail::Timestamp clock) const;
  void draw(const detail::Node& node, Picture& picture);

  const std::vector<std::string> keys_;
  std::mutex mutex_;
  UpsertHistory history_;
  std::uint64_t last_timestamp_ = 0;
  detail::Graph* graph_ = nullptr;
  Picture picture_;  // The last one, and the states that it shows.
  std::map<std::uint64_t, std::weak_ptr<const detail::NodeState>> drawn_states_;
  InvariantChecker checker_;
  std::atomic<std::uint64_t> checks_ = 0;
};

}  // namespace mckv::test
