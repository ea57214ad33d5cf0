// mckv: an embedded, ordered, durable key-value store. This header gives the whole C++ API.
//
// Keys and values are any bytes, ordered as unsigned bytes; both may be empty. Operations are
// linearizable. Errors are returned: the library never prints, exits or aborts on bad input or
// bad media.
#pragma once

#include <mckv/backups.h>
#include <mckv/batch.h>
#include <mckv/cursor.h>
#include <mckv/export.h>
#include <mckv/feed.h>
#include <mckv/keyspace.h>
#include <mckv/options.h>
#include <mckv/range.h>
#include <mckv/recovery.h>
#include <mckv/snapshot.h>
#include <mckv/stats.h>
#include <mckv/status.h>
#include <mckv/transaction.h>

#include <filesystem>
#include <functional>
#include <optional>
#include <string>
#include <string_view>
#include <vector>

namespace mckv {

/// The library's version, such as "1.1.0". The text is static and ends in a NUL.
MCKV_EXPORT std::string_view version() noexcept;

/// An open store, and its default keyspace. The reads come from `Reader`.
///
/// Every member is safe from any thread, with no registration; only moving or destroying the
/// handle needs the caller to be its sole user. Arguments are copied before a call returns. A
/// moved-from handle gives `closed`, and one inherited through `fork` gives `unsupported`.
///
/// A write that returns ok is *acknowledged*; `Stats::guarantee` says what it then survives. A
/// write that fails with `io_error` may or may not be there after a reopen. Any other failure
/// changes nothing.
class MCKV_EXPORT Db : public Reader {
 public:
  /// Opens the store in `directory`, or creates it. Gives `busy` if a writer has it open, or if
  /// this is a writer and anyone but a follower has. A directory of other files, beyond litter
  /// such as `.gitkeep`, gives `invalid_argument`, a newer format `unsupported`, and neither is
  /// touched.
  static Result<Db> open(const std::filesystem::path& directory,
                         const Options& options = {}) noexcept;

  /// Opens the store in `directory` for reading, beside a writer in any process on this machine or
  /// with none. Each read sees every write that was acknowledged before it began. No read or write
  /// waits for the other side, though an open may while a store of 1.0 is upgraded. No byte is
  /// changed. Writes give `unsupported`. A snapshot or a cursor keeps the writer from reusing the
  /// space that it can see. Gives `busy` beside a writer of mckv 1.0.
  static Result<Db> follow(const std::filesystem::path& directory) noexcept;

  /// Opens a store that lives inside the application's own pool, or creates one if `*anchor` is
  /// OID_NULL. `anchor` must lie in `pool`, which must stay open until the store is closed.
  /// Stores with different anchors may share a pool.
  ///
  /// The store's writes are no part of the application's libpmemobj transactions, and an abort does
  /// not undo them. Creating a store inside one gives `invalid_argument`. A pool set with a replica
  /// gives `unsupported` unless `read_only`, because the writes would not reach the replica.
  static Result<Db> attach(PMEMobjpool* pool, PMEMoid* anchor,
                           const Options& options = {}) noexcept;

  /// Deletes the store in `directory`, even a damaged one, and then the directory if that leaves it
  /// empty. Other files stay. Gives `busy` if anyone has the store open, `not_found` if there is
  /// none, and `invalid_argument` if the directory holds only something else. If it is interrupted,
  /// call it again.
  static Status destroy(const std::filesystem::path& directory) noexcept;
  /// The same for an attached store: frees its objects and sets `*anchor` to OID_NULL. Inside a
  /// libpmemobj transaction it gives `invalid_argument`.
  static Status destroy(PMEMobjpool* pool, PMEMoid* anchor) noexcept;

  Db(Db&& other) noexcept;
  /// Closes the store that this handle had.
  Db& operator=(Db&& other) noexcept;
  /// Closes the store. Call `close` first to learn whether that worked.
  ~Db();

  /// Sets the key's value, and clears any expiry.
  Status put(std::string_view key, std::string_view value) noexcept;
  /// Sets a value that is gone from `expires` on. If the system's clock is set back, what was
  /// seen to expire stays gone, and what is put afterwards lives until its own time.
  Status put(std::string_view key, std::string_view value, Time expires) noexcept;
  /// Removes the key. Ok for an absent key, and in a full store.
  Status erase(std::string_view key) noexcept;
  /// Removes every key in `range`, at a cost that does not depend on how many there are.
  Status erase_range(const Range& range) noexcept;
  /// Applies the batch as one, to readers and across a crash.
  Status write(const Batch& batch) noexcept;
  /// Calls `visit` with each entry of the batch, in order, so that it can be logged or sent
  /// elsewhere. It writes nothing, and fails as `write` would for a batch that is spoiled or whose
  /// keyspaces are not in this store. The views last until `visit` returns. `visit` must not change
  /// the batch; what it throws passes through.
  Status inspect(const Batch& batch, const std::function<void(const BatchEntry&)>& visit) const;
  /// Sets the key to `desired` if it is now `expected`, and otherwise gives `conflict`. For both,
  /// `std::nullopt` means absent. Like `put`, it clears any expiry.
  Status compare_exchange(std::string_view key, std::optional<std::string_view> expected,
                          std::optional<std::string_view> desired) noexcept;
  /// Sets the key to `change(value)`, atomically, and keeps its expiry. `change` runs with no lock
  /// held, and again if the key is written meanwhile; what it throws passes through. If that keeps
  /// happening, other writers of the key pause to let this call finish.
  template <ValueChange Change>
  Status update(std::string_view key, Change&& change) {
    auto call = [&change](std::optional<std::string_view> value) { return change(value); };
    return update_with(key, detail::ChangeRef::to(call));
  }

  /// The keyspace of that name, which is any bytes up to `max_key_bytes`; "" is the default one. If
  /// there is none it is created, as a write, or in a read-only store it gives `not_found`.
  Result<Keyspace> keyspace(std::string_view name) noexcept;
  /// The same, but it never creates one.
  Result<Keyspace> find_keyspace(std::string_view name) const noexcept;
  /// Their names, sorted, without the default one.
  Result<std::vector<std::string>> keyspaces() const noexcept;
  /// Removes a keyspace and its keys as one write, at a cost that does not depend on how many there
  /// are. Gives `not_found` if there is none, and `invalid_argument` for the default one. Ok in a
  /// full store. Snapshots and cursors that were in it go on reading their instant.
  Status drop_keyspace(std::string_view name) noexcept;

  /// The feed of that name, which is any bytes up to `max_key_bytes`. If there is none it is
  /// created, as a write, or in a read-only store it gives `not_found`. A new feed's first poll
  /// gives every key. No backup or salvage has the store's feeds.
  Result<Feed> feed(std::string_view name) noexcept;
  /// Their names, sorted.
  Result<std::vector<std::string>> feeds() const noexcept;
  /// Gives `not_found` if there is none. Ok in a full store.
  Status drop_feed(std::string_view name) noexcept;

  /// Sets how the default keyspace is stored, as a write. A new keyspace has `none`. No put waits
  /// for compression: merges do it, in the background, and `compact` brings all that is left into
  /// line.
  Status set_compression(Compression compression) noexcept;
  Result<Compression> compression() const noexcept;
  /// The space that the default keyspace takes, and would take without compression.
  Result<Footprint> footprint() const noexcept;

  /// Makes keys expire by `time` instead of the system's clock, until the next call; `std::nullopt`
  /// goes back to that clock. The time is stored as a write is, so followers and later opens go by
  /// it too. If it is set back, what was due stays gone.
  Status set_time(std::optional<Time> time) noexcept;

  /// The present instant, to read later. If the store is closed, so is the snapshot.
  [[nodiscard]] Snapshot snapshot() const noexcept;
  /// Starts a transaction at the present instant.
  [[nodiscard]] Transaction begin() noexcept;

  /// Makes every acknowledged write survive power loss, on a medium that can. Gives `io_error` if
  /// the store has been deleted, as does `close`.
  Status sync() noexcept;
  /// Moves what the root holds into sorted runs, so that the next open replays none of it.
  Status flush() noexcept;
  /// Drops the dead copies that no snapshot can see, and gives their space back. The store does
  /// this by itself over time; the call does it now, while reads and writes go on.
  Status compact(const Progress& progress = {}) noexcept;
  /// The same for `range` of the default keyspace, and whatever is stored along with it.
  Status compact_range(const Range& range, const Progress& progress = {}) noexcept;
  /// Copies one instant of every keyspace into a new store at `directory`, which must be absent or
  /// empty, while writes go on. A copy that was interrupted does not open.
  Status backup(const std::filesystem::path& directory,
                const Progress& progress = {}) const noexcept;

  /// Sizes and counters. The estimates come from a few hundred searches, made again only
  /// when the store has changed. All zero once the store is closed.
  [[nodiscard]] Stats stats() const noexcept;
  /// The nodes and their edges, the root first. For looking at; compaction may be changing them.
  Result<std::vector<NodeInfo>> graph() const noexcept;
  /// The same, with the edgesets in every keyspace.
  Result<KeyspaceGraph> keyspace_graph() const noexcept;

  /// Syncs, does a bounded share of compaction so that the next open is quick, and lets others open
  /// the store. Calls under way on other threads finish or give `closed`. Reports a background
  /// failure that still stands. Closing again is ok.
  Status close() noexcept;

 private:
  friend struct detail::Access;
  explicit Db(std::shared_ptr<detail::Store> store) noexcept;

  Status update_with(std::string_view key, detail::ChangeRef change);
};

}  // namespace mckv
