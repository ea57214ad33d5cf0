#pragma once

#include <array>
#include <utility>
#include <vector>

#include "graph/graph.h"
#include "root/log_reader.h"

namespace mckv::detail {

/// Copies the writes of another process from its logs into memtables, as they come. What it appends
/// is newer than the graph's clock, so no reader sees it yet. A call that fails may be made again.
/// For one thread at a time, which has the logs pinned.
class LogTail {
 public:
  explicit LogTail(Graph& graph) : graph_(graph) {}

  /// Takes the logs of a later commit, whose runs have all up to `flushed`.
  void set_logs(std::vector<RedoLog> logs, Timestamp flushed);
  /// Reads their watermarks again, since a writer that starts closes them.
  void reopen() { readers_ = std::vector<LogReader>(logs_.begin(), logs_.end()); }

  /// With no writer: the last timestamp that replay will take.
  Timestamp find_end();
  /// Whether some of what that found may not be durable.
  [[nodiscard]] bool ends_past_watermark() const { return ends_past_watermark_; }

  /// Gives `corruption` unless every record up to `last` is there.
  void read_up_to(Timestamp last);
  [[nodiscard]] Timestamp last() const { return last_; }
  /// Newest first. A log may take several.
  [[nodiscard]] const std::vector<MemtablePtr>& memtables() const { return memtables_; }
  /// Whether there have been new ones since the last call.
  bool take_new_memtables() { return std::exchange(has_new_memtables_, false); }
  [[nodiscard]] bool may_drop_keyspace_after(Timestamp time) const { return last_drop_ > time; }

  /// The next write starts where the last ends, on the next line, or in the next log.
  static constexpr std::size_t next_places = 3;
  using Places = std::array<const char*, next_places>;
  /// Where its stamp would be in each case, or null.
  [[nodiscard]] Places next_stamps() const;
  /// Whether such a place seems to have `timestamp`. It may be changing.
  static bool may_be_stamped(const char* place, Timestamp timestamp) {
    // Only the low half is sure to be aligned, and in one page.
    const auto* const half = reinterpret_cast<const std::atomic<std::uint32_t>*>(place);
    return (*half & ~0xffU) == static_cast<std::uint32_t>(timestamp << 8);
  }

 private:
  /// The memtable with room for `entry`, which lies at `offset` of a log.
  Memtable& memtable_for(const Entry& entry, const LogReader& reader, std::size_t offset,
                         Timestamp last);

  Graph& graph_;
  std::vector<RedoLog> logs_;
  std::vector<LogReader> readers_;
  std::vector<MemtablePtr> memtables_;
  Timestamp flushed_ = 0;
  Timestamp last_ = 0;
  std::size_t log_index_ = 0;  // The next record is here, or at the start of a later log.
  std::size_t offset_ = 0;
  Timestamp last_drop_ = 0;  // The newest write that erased a range, or that was never read.
  bool has_new_memtables_ = false;
  bool ends_past_watermark_ = false;
};

}  // namespace mckv::detail
