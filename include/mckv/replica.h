// A store that outlives its machine: a group of members, each with a whole copy, kept alike by
// libraft. Link mckv::replica, or use pkg-config's mckv-replica.
//
// The members talk over TCP with no authentication and no encryption. Whoever can reach a member's
// address can read, change or stop the store, so use a private network.
#pragma once

#include <mckv/db.h>
#include <mckv/export.h>

#include <cstddef>
#include <cstdint>
#include <filesystem>
#include <memory>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mckv {

namespace replica {
class Server;
}

/// The most that one write may hold, counting its keys, its values and up to 17 bytes for each
/// entry. Past it the write gives `invalid_argument`.
inline constexpr std::size_t max_replica_write_bytes = std::size_t{32} << 20;
/// The most that a group of release 1.1 could hold. There is no such limit now.
inline constexpr std::size_t max_replica_bytes = std::size_t{512} << 20;

struct Member {
  std::uint64_t id = 0;  ///< Not 0, and never used again for another directory.
  std::string address;   ///< An IPv4 address and a port, such as "127.0.0.1:9001".

  friend bool operator==(const Member&, const Member&) = default;
};

/// A member, as the leader sees it.
struct MemberState {
  Member member;
  bool votes = false;      ///< A new one does not, until it has caught up.
  bool reachable = false;  ///< It has answered within a second.
  /// The committed entries that it is not known to have. An entry is a batch of writes.
  std::uint64_t entries_behind = 0;
};

/// One member of a group. Every call is safe from any thread; only moving or destroying the handle
/// needs the caller to be its sole user. A moved-from handle gives `closed`, and one inherited
/// through `fork` gives `unsupported`.
///
/// Only the leader serves `write`, `compare_exchange`, `snapshot`, `members`, `add`, `remove` and
/// `transfer`. On any other member they give `busy` and change nothing. `io_error` means that the
/// outcome is unknown: the change may have been made, or be made later. They wait for about 10
/// seconds at most, or 60 for `add`.
///
/// Keys expire by the group's time, which is one that the clocks of a majority have reached.
class MCKV_EXPORT Replica {
 public:
  /// Starts member `id` in `directory`, listening only on the address that `members` gives it. A
  /// new directory founds a group, and each founder must be given the same `members`. After that
  /// the log says who the members are. `options` are for this member's own store.
  static Result<Replica> open(const std::filesystem::path& directory, std::uint64_t id,
                              const std::vector<Member>& members,
                              const Options& options = {}) noexcept;
  /// The same, but it founds no group: a new member waits until a leader calls `add`.
  static Result<Replica> join(const std::filesystem::path& directory, const Member& self,
                              const Options& options = {}) noexcept;
  /// Makes `directory`, which must be absent or empty, the only member of a new group. `open` it
  /// then, with only `self` as its members. The group holds a copy of `source`: a store, or a
  /// member's directory with every write in its log. That is not changed, and must not be open. If
  /// the call is interrupted, repeat it.
  static Status found(const std::filesystem::path& directory, const Member& self,
                      const std::filesystem::path& source) noexcept;

  Replica(Replica&& other) noexcept;
  Replica& operator=(Replica&& other) noexcept;
  ~Replica();

  /// Applies the batch as one. Ok once a majority has it durably.
  Status write(const Batch& batch) noexcept;
  /// As `Db::compare_exchange`, in the default keyspace.
  Status compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                          std::optional<std::string_view> desired) noexcept;
  /// An instant that holds every write acknowledged before the call. It costs a round to a
  /// majority, which it shares with the writes under way.
  Result<Snapshot> snapshot() noexcept;
  /// This member's copy, at once. It holds only committed writes, but perhaps not the latest.
  [[nodiscard]] Snapshot local() const noexcept;
  /// A read-only handle that names a keyspace in this member's batches and snapshots. Its own reads
  /// are as stale as `local`, and while the member is being sent the whole store a scan of it may
  /// see some keys newer than others. A keyspace needs no creating: each is empty until written.
  Result<Keyspace> keyspace(std::string_view name) noexcept;

  /// Who this member believes to lead, if anyone.
  [[nodiscard]] std::optional<Member> leader() const;
  Result<std::vector<MemberState>> members() const noexcept;
  /// Brings a running member up to date, and then gives it a vote. Ok if it has one already. After
  /// `io_error` call it again, or `remove`. Gives `invalid_argument` for a member of another group,
  /// and `busy` during another `add`, `remove` or `transfer`.
  Status add(const Member& member) noexcept;
  /// Gives `not_found` if there is no such member, and `busy` if no majority of the others can be
  /// reached. A leader that removes itself hands over the lead.
  Status remove(std::uint64_t id) noexcept;
  /// Hands the lead to a member that votes, once that has caught up. Ok when it leads.
  Status transfer(std::uint64_t id) noexcept;

  /// Ok while the member runs. One whose disk is full or damaged stops, and then this and the calls
  /// that need the group give the cause. `local` goes on reading.
  Status status() const noexcept;
  /// Hands over the lead if it can, stops the member and closes its store. Writes under way may
  /// give `closed` or `io_error`. Reports why the member had stopped, if it had. Closing again is
  /// ok.
  Status close() noexcept;

 private:
  explicit Replica(std::unique_ptr<replica::Server> server) noexcept;

  std::unique_ptr<replica::Server> server_;
  Snapshot nothing_;  // What `local` gives once this has been moved from.
};

}  // namespace mckv
