// The Raft log, on disk. Memory holds only where each entry is.
//
// It is a row of *segments*, each named after the index that it follows. A segment is a frame with
// the `Base` before it, and then a frame for each entry, with its index. The file `mark` names an
// entry that has been synced. So a log that ends before its mark is damaged, and one that ends
// badly after it was torn by a crash, in a part that nobody had been told of.
#pragma once

#include <deque>
#include <map>

#include "replica/disk.h"
#include "replica/entry.h"
#include "replica/host.h"

namespace mckv::replica {

/// For one thread. After a failure it must be opened again.
class Log {
 public:
  /// Makes the files of an empty log, in place of any that there are.
  static void create(Disk& disk);
  /// Reads all of it, and gives `corruption` if any entry that was synced is damaged or missing.
  Log(Disk& disk, const Limits& limits);

  /// The last entry that is no longer kept. Both have the index 0 in an empty log.
  [[nodiscard]] Position base() const { return {base_, term_at(base_)}; }
  [[nodiscard]] Position last() const { return {last_, term_at(last_)}; }
  [[nodiscard]] Index synced() const { return synced_; }
  /// 0 outside the base and the entries.
  [[nodiscard]] Term term_at(Index index) const;
  /// Whether it agrees with a log that has `position`, which is committed, up to there.
  [[nodiscard]] bool reaches(Position position) const {
    return position.index <= base_ || term_at(position.index) == position.term;
  }
  /// By their indexes, from the one that holds at the base.
  [[nodiscard]] const std::map<Index, Roster>& rosters() const { return rosters_; }
  /// The latest counts, whether or not it is committed.
  [[nodiscard]] const Roster& roster() const { return rosters_.rbegin()->second; }
  [[nodiscard]] Index roster_index() const { return rosters_.rbegin()->first; }
  [[nodiscard]] const Roster& roster_at(Index index) const { return find_roster(index)->second; }
  [[nodiscard]] Base base_at(Index index) const;

  Entry read(Index index);
  void append(const Entry& entry);
  void sync();
  /// Makes the mark as durable as the entries. Until then, damage to the last of them would be
  /// taken for a tear if the power failed too.
  void sync_mark();
  /// Removes the entries from `index` on, durably.
  void truncate(Index index);
  /// Removes all, and goes on from `base`. A crash may leave any beginning of the old entries.
  void reset(const Base& base);

  /// The base that it would have without the segments that are not needed to keep so much.
  [[nodiscard]] Index base_keeping(std::uint64_t kept_bytes) const;
  /// Removes the segments that hold nothing after `index`, but for the last.
  void trim(Index index);

 private:
  struct Segment {
    Index base = 0;
    /// Where each entry starts, and then where the next would.
    std::vector<std::uint32_t> offsets;

    [[nodiscard]] std::string name() const;
    [[nodiscard]] Index last() const { return base + offsets.size() - 1; }
  };

  [[nodiscard]] std::map<Index, Roster>::const_iterator find_roster(Index index) const;
  void load(const std::string& name);
  void begin_at(const Base& base);
  void add_segment(const Base& base);
  /// Counts an entry that the last segment has gained.
  void note(const Entry& entry, std::size_t frame_bytes);
  void remove_last_segment();
  /// Cuts the last segment's file where its entries end, and syncs it.
  void open_tail();
  void write_mark(Index index);

  Disk& disk_;
  const Limits& limits_;
  std::deque<Segment> segments_;
  std::map<Index, Term> terms_;  // From each index on.
  std::map<Index, Roster> rosters_;
  Index base_ = 0;
  Index last_ = 0;
  Index synced_ = 0;

  std::unique_ptr<File> tail_;  // The last segment.
  std::uint64_t tail_bytes_ = 0;
  std::unique_ptr<File> older_;  // The last other one that was read.
  Index older_base_ = 0;
  std::unique_ptr<File> mark_;
  bool is_mark_synced_ = true;
};

}  // namespace mckv::replica
