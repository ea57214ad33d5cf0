#pragma once

#include "compaction/room.h"
#include "graph/compression_settings.h"
#include "run/run_builder.h"

namespace mckv::detail {

/// Decides which keyspaces one step of a merge packs, and has its builder do so. For one thread at
/// a time.
///
/// Packing is many times slower than copying, so records stay *loose* until the planner has a merge
/// pack them. Once packed they stay so, until their keyspace is no longer compressed and there is
/// room to unpack them.
class Packing : Immovable {
 public:
  /// Null if the step can neither meet nor write anything packed. `tiers` must outlive it.
  static std::unique_ptr<Packing> of(Graph& graph, const Limits& limits,
                                     const std::vector<TierPtr>& tiers, bool packs_loose,
                                     MergeRoom& room, RunBuilder& builder);
  Packing(Graph& graph, const Limits& limits, const std::vector<TierPtr>& tiers, bool packs_loose,
          MergeRoom& room, RunBuilder& builder);

  /// Call before the copies of a key are added.
  void start_key(std::string_view key) {
    if (!is_prepared_ || !key.starts_with(prefix_->bytes())) prepare(key);
  }
  /// Where the stretch of `slice` from `key` on must end, if it is to be kept as it is; none if it
  /// cannot be.
  std::optional<std::string> end_of_keepable(const Slice& slice, std::string_view key);
  /// Adds a record of the current key that is a blob, packed or not as the keyspace is. Returns how
  /// much it had to read.
  std::size_t add_blob(const Record& record, AllocationPtr pages, bool is_newest);
  /// Whether the step has been unpacking, and has no more room for that.
  bool must_stop() { return is_unpacking_ && !room_.is_plentiful(); }

 private:
  /// Decides for the keyspace of `key`, unless that is the current one.
  void enter(std::string_view key);
  void prepare(std::string_view key);

  Graph& graph_;
  const Limits& limits_;
  const std::vector<TierPtr>& tiers_;
  bool packs_loose_;
  MergeRoom& room_;
  RunBuilder& builder_;
  CompressionSettings settings_;

  // These are of the current keyspace.
  std::optional<Prefix> prefix_;
  bool is_compressed_ = false;
  bool packs_ = false;
  bool is_unpacking_ = false;
  bool is_prepared_ = false;  // The builder has been told.
};

}  // namespace mckv::detail
