// A member's store, as Raft's state machine. Each change is one batch that also says which entry it
// came from, so after a crash the store itself knows where in the log it stands. It must be synced
// only before the log forgets an entry. It goes by the time that the entries carry, and never by
// its machine's clock.
#pragma once

#include <mckv/db.h>

#include <map>
#include <mutex>
#include <optional>
#include <string>
#include <string_view>

#include "replica/disk.h"
#include "replica/entry.h"

namespace mckv::replica {

/// Holds the member's own records. It is neither replicated nor open to users.
inline constexpr std::string_view own_keyspace = "mckv.replica";

/// How far a store has come.
struct Applied {
  Index index = first_index;
  Time time{};
  Time last_expiry{};  ///< No key expires later than this, but those that never do.

  void note(const BatchEntry& entry) {
    if (entry.expires != Time::max()) last_expiry = std::max(last_expiry, entry.expires);
  }
  static auto fields(auto& self) { return std::tie(self.index, self.time, self.last_expiry); }
};

/// `db`, `local` and `sync` are safe from any thread. The rest is for one at a time.
class StateMachine {
 public:
  /// The member that a store is of, or 0.
  static Id owner_of(const Db& db);
  /// Makes any store that of member `id`, as of entry `index`.
  static void hand_over(Db& db, Id id, Index index);

  /// Gives `invalid_argument` if the store is not new and not that of member `id`.
  StateMachine(Db& db, Disk& disk, Id id);

  Db& db() { return db_; }
  /// The latest instant that is a state of the group, which those amid a restore are not.
  [[nodiscard]] Snapshot local() const;
  [[nodiscard]] const Applied& applied() const { return applied_; }
  /// The default one and the users' own.
  [[nodiscard]] std::vector<std::string> replicated_keyspaces() const;

  /// The stamp of the log that it goes with, or 0.
  [[nodiscard]] Stamp directory() const;
  void set_directory(Stamp directory);

  void apply(Index index, Time time, std::string_view records);
  void sync();

  /// `local` stays as it is now, until the end of the next restore.
  void hold_local();
  /// Takes in another store's contents, a piece at a time. After a crash it must all be repeated.
  void begin_restore(Time time) { set_time(time); }
  void restore(std::string_view records);
  void compress(std::string_view name);
  void end_restore(const Applied& applied);

 private:
  [[nodiscard]] Time find_last_expiry() const;
  const Keyspace& keyspace(std::string_view name);

  void set_time(Time time);
  void commit(Batch& batch, const Applied& applied);

  Db& db_;
  Disk& disk_;
  Keyspace own_;
  Applied applied_;
  std::map<std::string, Keyspace, std::less<>> keyspaces_;

  mutable std::mutex mutex_;
  std::optional<Snapshot> before_restore_;  // Guarded by `mutex_`.
};

}  // namespace mckv::replica
