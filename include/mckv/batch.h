#pragma once

#include <mckv/export.h>
#include <mckv/range.h>
#include <mckv/status.h>

#include <cstddef>
#include <string>
#include <string_view>

namespace mckv {

namespace detail {
class BatchReader;
}

/// Writes that `Db::write` applies as one: readers and crashes see all of them or none. Later
/// entries win over earlier ones.
///
/// A batch copies what it is given and belongs to no store, so it can be written more than once.
/// One thread may change it at a time. An entry that passes a limit spoils the batch: `Db::write`
/// then gives that error and applies nothing, until `clear()`.
class MCKV_EXPORT Batch {
 public:
  void put(std::string_view key, std::string_view value) noexcept;
  void erase(std::string_view key) noexcept;
  void erase_range(const Range& range) noexcept;
  /// Empties the batch, and keeps its memory for reuse.
  void clear() noexcept;

  /// The number of entries.
  [[nodiscard]] std::size_t size() const noexcept { return size_; }
  [[nodiscard]] bool empty() const noexcept { return size_ == 0; }
  /// What counts towards `max_batch_bytes`.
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
