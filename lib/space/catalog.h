// A small durable map from numbers to bytes, changed atomically. It says what the store consists
// of.
//
// Changes are appended to a journal, and one word in the anchor says how much of the journal
// counts. That word is the commit point, so there is never a torn entry to tell from damage. A
// full journal is replaced by a new one that starts with the whole map; it is made with room to
// spare, so the average commit costs the same however large the store is. Not thread-safe.
#pragma once

#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>

#include "pool/commit.h"
#include "space/space.h"

namespace mckv::detail {

class Catalog {
 public:
  struct Entry {
    std::string bytes;
    /// Pages that the entry names and nothing else keeps from being freed. Not stored.
    AllocationPtr keep{};
  };
  using Entries = std::map<std::uint64_t, Entry>;
  /// An entry with no bytes erases.
  using Edits = Entries;

  /// A new journal is this many times the entries, if there is room.
  static constexpr std::size_t journal_ratio = 4;

  /// Reads and verifies the catalog, and adopts its pages.
  explicit Catalog(Space& space) : Catalog(space, Commit::latest(space.storage())) {}
  /// As it was at a commit that is pinned.
  Catalog(Space& space, const Commit& commit);
  /// For a follower. If this fails, it may be called again.
  void move_to(const Commit& commit);
  [[nodiscard]] const Commit& latest() const { return committed_; }
  /// The earlier commits that followers have pinned, newest first.
  [[nodiscard]] std::vector<Commit> pinned_commits() const;

  /// For a salvage: visits every entry of every commit that can still be read, current or not.
  static void scavenge(const Storage& storage,
                       const std::function<void(std::uint64_t key, std::string_view bytes)>& visit);

  /// Thaws the space, and upgrades the store. A writer that died may have left its last commit
  /// visible but not durable, and the pages that it freed are about to be reused.
  void prepare_for_writing();

  [[nodiscard]] const Entries& entries() const { return entries_; }
  void keep(std::uint64_t key, AllocationPtr pages) { entries_.at(key).keep = std::move(pages); }

  /// About what a commit allocates when it finds the journal full.
  [[nodiscard]] std::size_t next_journal_bytes() const;

  /// Makes all of the edits durable, or none. What they refer to must be durable already.
  void commit(Edits edits);
  /// Moves to a new journal, out of any regions that are being emptied, and forgets the old
  /// commits.
  void restart();

 private:
  /// The present one and those that it lists, newest first.
  [[nodiscard]] std::vector<Journal> known_journals() const;
  /// For the next journal, so that the next writer can find out what pins on them cover.
  [[nodiscard]] std::string list_earlier_journals() const;
  void append(std::string_view changes);
  [[nodiscard]] bool needs_spare() const;
  /// Sets pages aside for the next journal, if that is large.
  void find_spare();
  AllocationPtr take_journal(std::size_t frame_bytes);
  void start_journal(const Edits& edits);
  void switch_to(CommitWord word);
  void apply(Edits& edits) noexcept;

  Space& space_;
  Entries entries_;
  std::size_t entry_bytes_ = 0;
  std::string earlier_journals_;
  Commit committed_;
  AllocationPtr journal_;
  /// The journal before it. A journal has few extents, and a full store's free space may be crumbs.
  AllocationPtr spare_;
  CommitRange spare_commits_;  // Those that it may still hold.
};

}  // namespace mckv::detail
