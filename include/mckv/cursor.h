#pragma once

#include <mckv/export.h>
#include <mckv/options.h>
#include <mckv/status.h>

#include <cstddef>
#include <iterator>
#include <memory>
#include <optional>
#include <string_view>

namespace mckv {

namespace detail {
class CursorState;
}

/// Walks a range of keys, in either direction, as they were at one instant.
///
/// One thread may use a cursor at a time, and it may move between threads. While it lives the
/// store keeps the copies that it can see. Once its store is closed it is not valid and its status
/// is `closed`. A new cursor is not valid until a seek or a range-for positions it.
class MCKV_EXPORT Cursor {
 public:
  /// What a range-for yields. The views last until the cursor moves.
  struct Entry {
    std::string_view key;
    std::string_view value;
  };

  /// A single-pass iterator that moves the cursor itself.
  class Iterator {
   public:
    using value_type = Entry;
    using difference_type = std::ptrdiff_t;

    explicit Iterator(Cursor& cursor) noexcept : cursor_(&cursor) {}
    Entry operator*() const noexcept { return {cursor_->key(), cursor_->value()}; }
    Iterator& operator++() noexcept {
      cursor_->next();
      return *this;
    }
    void operator++(int) noexcept { cursor_->next(); }
    bool operator==(std::default_sentinel_t /*end*/) const noexcept { return !cursor_->valid(); }

   private:
    Cursor* cursor_;
  };

  Cursor(Cursor&& other) noexcept;
  Cursor& operator=(Cursor&& other) noexcept;
  ~Cursor();

  /// Each seek stays within the cursor's range, and clears an earlier `corruption`.
  void seek_first() noexcept;
  void seek_last() noexcept;
  /// To the first key that is not less than `key`.
  void seek(std::string_view key) noexcept;
  /// To the last key that is not greater than `key`.
  void seek_for_prev(std::string_view key) noexcept;
  /// These do nothing when the cursor is not valid.
  void next() noexcept;
  void prev() noexcept;

  /// False past either end and after an error; `status()` tells which.
  [[nodiscard]] bool valid() const noexcept;
  /// Empty when not valid. The view lasts until the cursor moves or the store closes.
  [[nodiscard]] std::string_view key() const noexcept;
  [[nodiscard]] std::string_view value() const noexcept;
  /// When the current key expires, if it does. Gives `not_found` if there is no current key.
  Result<std::optional<Time>> expiry() const noexcept;
  /// Look at this after a loop: an error ends a walk just as the last key does.
  Status status() const noexcept;

  /// Starts at the current key. After a seek that found none, or failed, it yields nothing. A
  /// cursor that was never positioned, or has been walked to its end, starts at the first key.
  Iterator begin() noexcept {
    start_walk();
    return Iterator(*this);
  }
  static std::default_sentinel_t end() noexcept { return {}; }

 private:
  friend class Reader;
  friend class Transaction;
  explicit Cursor(std::unique_ptr<detail::CursorState> state, Status failure = {}) noexcept;

  void start_walk() noexcept;

  std::unique_ptr<detail::CursorState> state_;
  Status failure_;  // Why there is no state.
};

}  // namespace mckv
