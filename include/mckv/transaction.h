#pragma once

#include <mckv/cursor.h>
#include <mckv/export.h>
#include <mckv/options.h>
#include <mckv/range.h>
#include <mckv/status.h>

#include <concepts>
#include <memory>
#include <optional>
#include <string>
#include <string_view>

namespace mckv {

class Keyspace;
class Snapshot;

/// An optimistic, serializable transaction. It reads the instant of `Db::begin` and its own
/// writes, takes no lock, and changes nothing before `commit`. Dropping it aborts it. What has
/// expired is judged by the time at which it began.
///
/// A call without a keyspace means the default one. A keyspace of another store gives
/// `invalid_argument`, and one that has been dropped gives `closed`.
///
/// One thread may use it, with its cursors, at a time. After `commit`, or once its store is closed,
/// its calls give `closed`. If there was no memory to begin it, they give `no_space`.
class MCKV_EXPORT Transaction {
 public:
  Transaction(Transaction&& other) noexcept;
  Transaction& operator=(Transaction&& other) noexcept;
  ~Transaction();

  /// The key's value, or `not_found`. Either way `commit` checks that the key has not changed.
  Result<std::string> get(std::string_view key) noexcept;
  Result<std::string> get(const Keyspace& keyspace, std::string_view key) noexcept;
  /// When the key expires, if it does; or `not_found`. It counts as a read, as `get` does.
  Result<std::optional<Time>> expiry(std::string_view key) noexcept;
  Result<std::optional<Time>> expiry(const Keyspace& keyspace, std::string_view key) noexcept;

  /// A cursor over `range`. Each move sees the writes that the transaction has made by then, and a
  /// write leaves the cursor and its views as they are. `commit` checks the keys that the cursor
  /// has stopped at and all between them, from where each seek began. Once the transaction is over
  /// the cursor is not valid and its status is `closed`; its views last until it moves.
  [[nodiscard]] Cursor cursor(const Range& range = {}) noexcept;
  [[nodiscard]] Cursor cursor(const Keyspace& keyspace, const Range& range) noexcept;
  /// A template, so that `cursor({})` is not ambiguous.
  [[nodiscard]] Cursor cursor(const std::same_as<Keyspace> auto& keyspace) noexcept {
    return cursor(keyspace, Range());
  }

  /// As in a `Batch`: later writes win, and one that fails makes `commit` give its error.
  void put(std::string_view key, std::string_view value) noexcept;
  void put(std::string_view key, std::string_view value, Time expires) noexcept;
  void erase(std::string_view key) noexcept;
  /// Erases what `range` holds at the commit. It reads nothing, so by itself it cannot conflict.
  void erase_range(const Range& range) noexcept;
  void put(const Keyspace& keyspace, std::string_view key, std::string_view value) noexcept;
  void put(const Keyspace& keyspace, std::string_view key, std::string_view value,
           Time expires) noexcept;
  void erase(const Keyspace& keyspace, std::string_view key) noexcept;
  void erase_range(const Keyspace& keyspace, const Range& range) noexcept;

  /// Applies the writes as one, or gives `conflict` and applies none if a key has been written,
  /// added or erased since `begin` among those that were read. Either way the transaction is over;
  /// to retry, begin another. A key that was absent then and is absent now is sure to conflict only
  /// if it was written within the store's last 300,000 writes.
  Status commit() noexcept;

 private:
  friend class Db;
  struct State;
  explicit Transaction(Snapshot snapshot) noexcept;

  std::unique_ptr<State> state_;
  Code stateless_ = Code::closed;  // What calls give while there is no state.
};

}  // namespace mckv
