// What a store says about itself. All of these are plain values, detached from the store.
#pragma once

#include <mckv/options.h>
#include <mckv/range.h>

#include <cstdint>
#include <string>
#include <vector>

namespace mckv {

/// The worst that an acknowledged write is sure to survive.
enum class Guarantee {
  process_crash,          ///< Emulated persistent memory, and anything on tmpfs.
  power_loss_after_sync,  ///< An ordinary file: a process crash, and power loss after `sync()`.
  power_loss,             ///< DAX, or an ordinary file with `sync_writes`.
};

struct Stats {
  Medium medium = Medium::detect;  ///< `pmem` or `file`, as found.
  Guarantee guarantee = Guarantee::process_crash;
  Shape shape = Shape::tree;

  /// An estimate of the records that a full compaction would keep, with their headers.
  std::uint64_t live_bytes = 0;
  /// Space in use: runs, large values, logs and the catalog.
  std::uint64_t used_bytes = 0;
  /// Space taken from the file system. The files are sparse, so their lengths add up to more.
  std::uint64_t file_bytes = 0;
  /// An estimate of the old copies that compaction has kept for snapshots, cursors and
  /// transactions; and the space that would be free but for followers.
  std::uint64_t pinned_bytes = 0;

  std::uint64_t nodes = 0;      ///< The root, with those that are sealed, counts as one.
  std::uint64_t depth = 0;      ///< Nodes on the longest search path, the root among them.
  std::uint64_t runs = 0;       ///< Sorted runs; one that several nodes share counts for each.
  std::uint64_t snapshots = 0;  ///< Live snapshots, cursors and transactions.

  // The rest count from when the store was opened.
  std::uint64_t user_bytes = 0;     ///< Keys and values written.
  std::uint64_t written_bytes = 0;  ///< Bytes written to the medium.
  double write_amplification = 0;   ///< `written_bytes / user_bytes`; 0 before any write.
  std::uint64_t compactions = 0;    ///< Flushes, merges, splits and removals.
  std::uint64_t stalls = 0;         ///< Times that a writer waited for compaction, or helped it.
  std::uint64_t stall_microseconds = 0;
};

/// About how much space the records of one keyspace take, with their index. Dead copies count until
/// compaction drops them.
struct Footprint {
  std::uint64_t raw_bytes = 0;     ///< If none were compressed.
  std::uint64_t stored_bytes = 0;  ///< As they are, with their dictionaries.
};

/// The part of a sorted run that one node holds.
struct RunInfo {
  std::uint64_t id = 0;
  std::uint64_t size_bytes = 0;
};

struct EdgeInfo {
  std::uint64_t to = 0;  ///< The `NodeInfo::id` of the successor.
  Range edgeset;         ///< Its keys in the default keyspace, which may be none.
  bool link = false;     ///< A sideways edge that a split left for searches then under way.
};

struct NodeInfo {
  std::uint64_t id = 0;
  bool in_dram = false;  ///< The root, or the node that holds sealed roots. These have no runs.
  std::uint64_t size_bytes = 0;
  std::vector<RunInfo> runs;
  std::vector<EdgeInfo> edges;  ///< In key order.
};

/// Some keys of one keyspace. The default keyspace's name is empty.
struct KeyspaceRange {
  std::string keyspace;
  Range keys;

  friend bool operator==(const KeyspaceRange&, const KeyspaceRange&) = default;
};
/// The default keyspace comes first, and the others in the order in which they were made.
using KeyspaceRanges = std::vector<KeyspaceRange>;

struct KeyspaceGraph {
  std::vector<NodeInfo> nodes;
  /// `edgesets[n][e]` is all that `nodes[n].edges[e]` leads to, in every keyspace.
  std::vector<std::vector<KeyspaceRanges>> edgesets;
};

}  // namespace mckv
