// How calls report failure. Both types are plain values: distinct objects may be used from any
// threads, and one object may be read by many at once.
#pragma once

#include <mckv/export.h>
#include <mckv/language.h>

#include <memory>
#include <optional>
#include <stdexcept>
#include <string>
#include <string_view>
#include <utility>

namespace mckv {

enum class Code {
  ok,
  not_found,         ///< The key is absent, or there is no store to open.
  conflict,          ///< A comparison or a transaction lost to another write. Try again.
  invalid_argument,  ///< The call can never succeed as made. Nothing changed.
  busy,              ///< Another handle has the store open.
  no_space,          ///< `max_bytes`, the file system or memory is exhausted. Nothing changed.
  corruption,        ///< Stored bytes failed a checksum. See `check` and `recover`.
  io_error,          ///< The operating system refused or failed.
  unsupported,       ///< A newer format, a write to a read-only store, or use after `fork`.
  closed,            ///< The handle, or the store behind it, is closed.
};

/// The enumerator's name, such as "no_space". The text is static and ends in a NUL.
MCKV_EXPORT std::string_view to_string(Code code) noexcept;

/// A code and its cause. A status with no message of its own allocates nothing.
class [[nodiscard]] MCKV_EXPORT Status {
 public:
  Status() noexcept = default;
  explicit Status(Code code) noexcept : code_(code) {}
  /// If memory is exhausted the code is kept and the message is not.
  Status(Code code, std::string_view message) noexcept;

  [[nodiscard]] bool ok() const noexcept { return code_ == Code::ok; }
  [[nodiscard]] Code code() const noexcept { return code_; }
  /// The cause, for people; the code's name if there is none. Valid while this status is.
  [[nodiscard]] const std::string& message() const noexcept;

 private:
  template <class T>
  friend class Result;
  /// The library throws, so that these headers compile with exceptions turned off.
  [[noreturn]] void throw_no_value() const;

  Code code_ = Code::ok;
  std::shared_ptr<const std::string> message_;
};

/// A value, or the status that explains its absence.
template <class T>
class [[nodiscard]] Result {
 public:
  Result(T value) : value_(std::move(value)) {}  // NOLINT(*-explicit-*)
  /// `status` must be a failure; an ok status becomes `invalid_argument`.
  Result(Status status) noexcept  // NOLINT(*-explicit-*)
      : status_(status.ok() ? Status(Code::invalid_argument) : std::move(status)) {}

  [[nodiscard]] bool ok() const noexcept { return value_.has_value(); }
  [[nodiscard]] const Status& status() const noexcept { return status_; }

  /// The value. Asking a failed result for it is a bug in the caller, and throws
  /// `std::logic_error` with the status's message. So do `*` and `->`. In a program built with
  /// `-fno-exceptions` nothing catches that, so it terminates with the message.
  [[nodiscard]] T& value() & { return checked(*this); }
  [[nodiscard]] const T& value() const& { return checked(*this); }
  [[nodiscard]] T value() && { return std::move(checked(*this)); }

  T& operator*() & { return value(); }
  const T& operator*() const& { return value(); }
  T operator*() && { return std::move(value()); }
  T* operator->() { return &value(); }
  const T* operator->() const { return &value(); }

 private:
  static auto& checked(auto& self) {
    if (!self.value_) self.status_.throw_no_value();
    return *self.value_;
  }

  Status status_;
  std::optional<T> value_;
};

}  // namespace mckv
