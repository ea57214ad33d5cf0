// Following a store's changes, to keep a search index, a cache or a second store in step with it.
#pragma once

#include <mckv/batch.h>
#include <mckv/export.h>
#include <mckv/snapshot.h>
#include <mckv/status.h>

#include <chrono>
#include <cstdint>
#include <functional>
#include <memory>

namespace mckv {

namespace detail {
struct FeedHandle;
struct Polled;
}  // namespace detail

/// What differs between a feed's position and one later instant. It holds a snapshot, so let it go
/// when you are done. Copies are cheap, and every member is safe from any thread.
class MCKV_EXPORT Changes {
 public:
  [[nodiscard]] bool empty() const noexcept;
  /// Whether the feed has never been acknowledged, so that these have every key. A consumer whose
  /// copy came from elsewhere must clear that first.
  [[nodiscard]] bool has_everything() const noexcept;

  /// Calls `visit` with each entry. A copy that was equal to the store at the feed's position is
  /// equal to `snapshot()` once it has applied them in order, even if it had applied some earlier
  /// changes that it did not acknowledge. A key comes once, however often it was written. A dropped
  /// keyspace comes as an erase of its whole range, and an expiry as the `expires` of its put.
  ///
  /// The views last until `visit` returns. It may call into the store, short of closing it; what it
  /// throws passes through. Once the feed has moved past these changes, this may give `closed`.
  Status for_each(const std::function<void(const BatchEntry&)>& visit) const;
  [[nodiscard]] Snapshot snapshot() const noexcept { return snapshot_; }

 private:
  friend class Feed;
  Changes(Snapshot snapshot, std::shared_ptr<const detail::Polled> polled) noexcept
      : snapshot_(std::move(snapshot)), polled_(std::move(polled)) {}

  Snapshot snapshot_;
  std::shared_ptr<const detail::Polled> polled_;
};

/// How far a feed is behind.
struct FeedLag {
  std::uint64_t changes = 0;     ///< The entries that a poll would give.
  std::uint64_t erases = 0;      ///< Those of them for which the store keeps a tombstone.
  std::uint64_t held_bytes = 0;  ///< About what those take.
};

/// A named position in a store's changes, for one consumer at a time. `Db::feed` gives one. It is
/// stored, and outlives restarts and compactions. It keeps no old values, but it does keep a
/// tombstone for each key that was erased since its position, so drop one that nobody reads.
///
/// Every member is safe from any thread, and copies are cheap. It gives `closed` once the store is
/// closed or the feed dropped.
class MCKV_EXPORT Feed {
 public:
  /// The changes since the position, which does not move. While there are none it waits for up to
  /// `wait`. A writer syncs them first, so no power failure takes back what a consumer has seen.
  Result<Changes> poll(std::chrono::milliseconds wait = {}) noexcept;
  /// Moves the position past them, as a write. Gives `invalid_argument` for another feed's.
  Status acknowledge(const Changes& changes) noexcept;
  /// The same for only this handle and its copies. It writes nothing, so a follower can call it.
  Status pass(const Changes& changes) noexcept;
  /// It reads the keys of all the changes.
  Result<FeedLag> lag() const noexcept;

 private:
  friend class Db;
  explicit Feed(std::shared_ptr<detail::FeedHandle> handle) noexcept : handle_(std::move(handle)) {}

  std::shared_ptr<detail::FeedHandle> handle_;
};

}  // namespace mckv
