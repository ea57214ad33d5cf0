// How a store is opened, and the limits on what it holds. All of these are plain values.
#pragma once

#include <chrono>
#include <cstddef>
#include <cstdint>
#include <functional>

namespace mckv {

/// Past one of these a write gives `invalid_argument` and changes nothing.
inline constexpr std::size_t max_key_bytes = 65'535;
inline constexpr std::size_t max_value_bytes = std::size_t{256} << 20;
/// A batch counts its keys, its values and 8 bytes for each entry; see `Batch::size_bytes`.
inline constexpr std::size_t max_batch_bytes = std::size_t{1} << 30;

/// The least `Options::root_bytes`, and the least `Options::max_bytes` other than 0.
inline constexpr std::size_t min_root_bytes = std::size_t{64} << 10;
inline constexpr std::uint64_t min_max_bytes = std::uint64_t{64} << 20;

/// When a key expires, by the system's clock. `Time::max()` is never.
using Time = std::chrono::system_clock::time_point;

/// How writes are made to last.
enum class Medium {
  detect,  ///< `pmem` on DAX, on tmpfs and under PMEM_IS_PMEM_FORCE=1; otherwise `file`.
  pmem,    ///< Each write is flushed from the CPU's caches and fenced.
  file,    ///< Writes reach the page cache, and the disk on `sync()`.
};

/// The graph that compaction builds below the root.
enum class Shape {
  tree,          ///< Nodes divide the keys among their children. The best for most uses.
  list,          ///< The classic LSM chain: each node is eight times the one before it.
  differential,  ///< The differential file: the root and one node.
};

/// How the records of a keyspace are stored.
enum class Compression {
  none,  ///< As they are, and read in place.
  zstd,  ///< A few at a time, with a dictionary that the store trains on them.
};

struct Options {
  /// Create the store, and its directory, if there is none. Ignored when `read_only`.
  bool create_if_missing = true;
  /// Change no byte and need no write permission. Writes give `unsupported`.
  bool read_only = false;
  /// On ordinary files, make each write survive power loss before it returns.
  bool sync_writes = false;
  Medium medium = Medium::detect;
  /// Used when the store is created; afterwards the stored shape holds.
  Shape shape = Shape::tree;
  /// The most that the root takes before it is sealed. Node capacities scale with it, and the
  /// store uses up to about four times this in DRAM. Sizes over 1 GiB count as 1 GiB.
  std::size_t root_bytes = std::size_t{16} << 20;
  /// A cap on the total size of the store's files; 0 is none.
  std::uint64_t max_bytes = 0;
  /// The most compactions that run in the background at once; 0 chooses from the machine.
  unsigned compaction_threads = 0;
};

/// Told now and then, on the calling thread, how far a long call has come. `done` never passes
/// `total`, which is an estimate and may change. It must not throw or call into the store.
using Progress = std::function<void(std::uint64_t done, std::uint64_t total)>;

}  // namespace mckv
