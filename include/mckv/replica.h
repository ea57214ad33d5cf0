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
/// The most that a group may hold, counted in the same way, because libraft keeps a snapshot in
/// memory. Once a snapshot is found to pass it, puts give `no_space` until enough is erased.
inline constexpr std::size_t max_replica_bytes = std::size_t{512} << 20;

struct Member {
  std::uint64_t id = 0;  ///< Not 0, and never used again for another directory.
  std::string address;   ///< An IPv4 address and a port, such as "127.0.0.1:9001".

  friend bool operator==(const Member&, const Member&) = default;
};

/// One member of a group. Every call is safe from any thread; only moving or destroying the handle
/// needs the caller to be its sole user. A moved-from handle gives `closed`, and one inherited
/// through `fork` gives `unsupported`.
///
/// Only the leader serves `write`, `compare_exchange`, `snapshot`, `add` and `remove`. On any other
/// member they give `busy` and change nothing. `io_error` means that the outcome is unknown: the
/// change may have been made, or be made later. They wait for at most 10 seconds, or 60 for `add`.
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

  Replica(Replica&& other) noexcept;
  Replica& operator=(Replica&& other) noexcept;
  ~Replica();

  /// Applies the batch as one. Ok once a majority has it durably.
  Status write(const Batch& batch) noexcept;
  /// As `Db::compare_exchange`, in the default keyspace. The leader's clock judges expiry.
  Status compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                          std::optional<std::string_view> desired) noexcept;
  /// An instant that holds every write acknowledged before the call. It costs a round to a
  /// majority, which it shares with the writes under way.
  Result<Snapshot> snapshot() noexcept;
  /// This member's copy, at once. It holds only committed writes, but perhaps not the latest.
  [[nodiscard]] Snapshot local() const noexcept;
  /// A read-only handle that names a keyspace in this member's batches and snapshots. Its own reads
  /// are as stale as `local`. A keyspace needs no creating: each is empty until it is written.
  Result<Keyspace> keyspace(std::string_view name) noexcept;

  /// Who this member believes to lead, if anyone.
  [[nodiscard]] std::optional<Member> leader() const;
  /// Brings a running member up to date, and then gives it a vote. Ok if it has one already. After
  /// `io_error` call it again, or `remove`. Gives `busy` during another change of members.
  Status add(const Member& member) noexcept;
  /// Gives `not_found` if there is no such member. A leader that removes itself steps down.
  Status remove(std::uint64_t id) noexcept;

  /// Ok while the member runs. One whose disk is full or damaged stops, and then this and the calls
  /// that need the group give the cause. `local` goes on reading.
  Status status() const noexcept;
  /// Stops the member and closes its store. Writes under way give `closed` or `io_error`. Reports
  /// why the member had stopped, if it had. Closing again is ok.
  Status close() noexcept;

 private:
  explicit Replica(std::unique_ptr<replica::Server> server) noexcept;

  std::unique_ptr<replica::Server> server_;
  Snapshot nothing_;  // What `local` gives once this has been moved from.
};

}  // namespace mckv
