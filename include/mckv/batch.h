#pragma once

#include <mckv/export.h>
#include <mckv/options.h>
#include <mckv/range.h>
#include <mckv/status.h>

#include <cstddef>
#include <optional>
#include <string>
#include <string_view>

namespace mckv {

class Keyspace;

namespace detail {
class BatchReader;
}

/// One entry of a batch, as `Db::inspect` shows it.
struct BatchEntry {
  enum class Kind { put, erase, erase_range };

  Kind kind = Kind::put;
  std::string_view keyspace{};  ///< Its name.
  std::string_view key{};       ///< For a range, where it begins.
  std::string_view value{};     ///< Of a put.
  Time expires = Time::max();   ///< Of a put.
  /// Where a range ends, unless it goes on to the last key.
  std::optional<std::string_view> end{};
};

/// Writes that `Db::write` applies as one: readers and crashes see all of them or none. Later
/// entries win over earlier ones.
///
/// A batch copies what it is given and belongs to no store, so it can be written more than once.
/// One thread may change it at a time. An entry that passes a limit spoils the batch: `Db::write`
/// then gives that error and applies nothing, until `clear()`.
///
/// A call without a keyspace means the default one. A batch that names a keyspace can be written
/// only to the `Db` that the keyspace came from; any other gives `invalid_argument`. Once the
/// keyspace is dropped the write gives `closed`. Either way nothing is applied.
class MCKV_EXPORT Batch {
 public:
  void put(std::string_view key, std::string_view value) noexcept;
  void put(std::string_view key, std::string_view value, Time expires) noexcept;
  void erase(std::string_view key) noexcept;
  void erase_range(const Range& range) noexcept;
  void put(const Keyspace& keyspace, std::string_view key, std::string_view value) noexcept;
  void put(const Keyspace& keyspace, std::string_view key, std::string_view value,
           Time expires) noexcept;
  void erase(const Keyspace& keyspace, std::string_view key) noexcept;
  void erase_range(const Keyspace& keyspace, const Range& range) noexcept;
  /// Empties the batch, and keeps its memory for reuse.
  void clear() noexcept;

  /// The number of entries.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  /// What counts towards `max_batch_bytes`: the keys, the values and 8 bytes for each entry. An
  /// expiry adds 8. Named keyspaces add 24 once, and up to 7 to each of their entries.
  [[nodiscard]] std::size_t size_bytes() const noexcept { return entries_.size(); }
  /// Ok, or what spoiled the batch.
  [[nodiscard]] const Status& status() const noexcept { return status_; }

 private:
  friend class detail::BatchReader;

  std::string entries_;
  std::size_t size_ = 0;
  Status status_;
};

}  // namespace mckv
