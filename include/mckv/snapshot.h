#pragma once

#include <mckv/cursor.h>
#include <mckv/export.h>
#include <mckv/options.h>
#include <mckv/range.h>
#include <mckv/status.h>

#include <concepts>
#include <cstdint>
#include <memory>
#include <optional>
#include <span>
#include <string>
#include <string_view>
#include <utility>
#include <vector>

namespace mckv {

class Keyspace;

namespace detail {
class Instant;
class Store;
struct Access;
}  // namespace detail

/// About how much a range holds.
struct Estimate {
  std::uint64_t keys = 0;
  std::uint64_t bytes = 0;  ///< Of those keys and their values.
};

/// The reads that `Db`, `Keyspace` and `Snapshot` share, each in one keyspace. A `Snapshot` reads
/// its own instant, and the others the present. A key that has expired is absent to all of them.
/// Every member is safe from any thread, and none waits for compaction. One waits for a writer only
/// if a key expires just as an `update` or an exchange of it is being made durable.
/// Damaged data gives `corruption`, never a wrong answer; a closed store gives `closed`.
class MCKV_EXPORT Reader {
 public:
  /// The key's value, or `not_found`.
  Result<std::string> get(std::string_view key) const noexcept;
  /// The same, reusing the memory of `value`, which is left alone on failure.
  Status get(std::string_view key, std::string& value) const noexcept;

  /// When the key expires, if it does; or `not_found`.
  Result<std::optional<Time>> expiry(std::string_view key) const noexcept;

  /// Calls `visit` once with the value where it lies, or gives `not_found`. The view lasts until
  /// `visit` returns, and no space is reused meanwhile, so be brief. `visit` may call into the
  /// store, short of closing it; what it throws passes through. A value of 64 KiB or more that is
  /// stored in pieces is joined in a copy first, and one that is compressed is unpacked in one.
  template <std::invocable<std::string_view> Visit>
  Status view(std::string_view key, Visit&& visit) const {
    auto call = [&visit](std::string_view value) { visit(value); };
    return view_with(key, &call, [](void* context, std::string_view value) {
      (*static_cast<decltype(call)*>(context))(value);
    });
  }

  /// One result for each key, in order, all from one instant. Faster than separate gets, because
  /// the lookups wait for memory together. Throws `std::bad_alloc` if the vector cannot be made.
  [[nodiscard]] std::vector<Result<std::string>> multi_get(
      std::span<const std::string_view> keys) const;
  /// The same, reusing the memory of `results`, which the keys must not view.
  void multi_get(std::span<const std::string_view> keys,
                 std::vector<Result<std::string>>& results) const;

  /// A cursor over `range` at one instant. It may outlive this handle.
  [[nodiscard]] Cursor cursor(const Range& range = {}) const noexcept;
  /// The same for listing keys: `value()` is empty, and large values are neither read nor verified.
  [[nodiscard]] Cursor keys(const Range& range = {}) const noexcept;

  /// What `range` holds, judged from a sample of a fixed size and not by a scan.
  Result<Estimate> estimate(const Range& range = {}) const noexcept;

 protected:
  Reader() noexcept = default;
  Reader(const Reader&) = default;
  Reader(Reader&&) noexcept = default;
  Reader& operator=(const Reader&) = default;
  Reader& operator=(Reader&&) noexcept = default;
  ~Reader() = default;

 private:
  friend class Db;
  friend class Keyspace;
  friend class Snapshot;
  friend class Transaction;
  friend struct detail::Access;

  Status view_with(std::string_view key, void* context,
                   void (*visit)(void*, std::string_view)) const;

  std::shared_ptr<detail::Store> store_;
  std::shared_ptr<const detail::Instant> instant_;  // Null reads the present.
};

/// The store as it was when `Db::snapshot` was called. Copies share the instant. While one lives,
/// compaction keeps what it can see (`Stats::pinned_bytes`). It does not survive the store's close.
/// What has expired is judged by the time at which it was taken.
class MCKV_EXPORT Snapshot : public Reader {
 public:
  /// The same instant, in `keyspace`. The result goes on reading it if it is dropped later. Its
  /// reads give `closed` if it has been dropped already, and `invalid_argument` if it belongs to
  /// another store.
  [[nodiscard]] Snapshot in(const Keyspace& keyspace) const noexcept;

 private:
  friend class Db;
  friend class Transaction;
  friend struct detail::Access;
  Snapshot() noexcept = default;
};

}  // namespace mckv
