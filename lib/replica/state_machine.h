// A member's store, as Raft's state machine. Each change is one batch that also holds the index of
// the last entry applied, so after a crash the store itself says where in the log it stands. The
// store need not sync: whatever a power loss takes from it is still in the log or its snapshot.
#pragma once

#include <mckv/db.h>

#include <atomic>
#include <cstdint>
#include <functional>
#include <map>
#include <optional>
#include <string>
#include <string_view>

namespace mckv::replica {

/// Holds the member's id and the applied index. It is neither replicated nor open to users.
inline constexpr std::string_view own_keyspace = "mckv.replica";

/// `apply`, `restore` and `applied` are for one thread. The rest is safe from any.
class StateMachine {
 public:
  /// Gives `invalid_argument` if the store is not new and not that of member `id`.
  StateMachine(Db db, std::uint64_t id);

  Db& db() { return db_; }
  /// The index of the last entry that the store holds.
  [[nodiscard]] std::uint64_t applied() const { return applied_; }

  /// Applies an entry, unless the store holds it already.
  void apply(std::uint64_t index, std::string_view entry);
  /// Replaces the contents with a snapshot's, unless the store is as recent.
  void restore(std::string_view snapshot);
  /// The records for a snapshot of `instant`. None if they pass `limit_bytes`, or once `cancelled`.
  [[nodiscard]] std::optional<std::string> save(const Snapshot& instant, std::size_t limit_bytes,
                                                const std::atomic<bool>& cancelled) const;

 private:
  void claim(std::uint64_t id);
  /// The default one and the users' own.
  [[nodiscard]] std::vector<std::string> replicated_keyspaces() const;
  const Keyspace& keyspace(std::string_view name);
  void commit(Batch& batch, std::string_view records, std::uint64_t index);

  Db db_;
  Keyspace own_;
  std::uint64_t applied_ = 0;
  std::map<std::string, Keyspace, std::less<>> keyspaces_;
};

/// The keys that an entry of kind `erase_range` erases.
inline Range range_of(const BatchEntry& entry) {
  return entry.end ? Range::between(entry.key, *entry.end) : Range::from(entry.key);
}

}  // namespace mckv::replica
