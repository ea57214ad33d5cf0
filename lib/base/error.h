// Inside the library a failure is an exception. Each public call turns it back into a Status.
#pragma once

#include <mckv/status.h>

#include <cassert>
#include <exception>
#include <string>
#include <string_view>
#include <type_traits>
#include <utility>

#include "base/immovable.h"

namespace mckv::detail {

class Error : public std::exception {
 public:
  explicit Error(Status status) noexcept : status_(std::move(status)) {}

  [[nodiscard]] const Status& status() const noexcept { return status_; }
  [[nodiscard]] Code code() const noexcept { return status_.code(); }
  [[nodiscard]] const char* what() const noexcept override { return status_.message().c_str(); }

 private:
  Status status_;
};

/// Joins text and numbers.
template <class... Parts>
std::string concat(const Parts&... parts) {
  std::string text;
  const auto add = [&text]<class Part>(const Part& part) {
    if constexpr (std::is_arithmetic_v<Part>) {
      text += std::to_string(part);
    } else {
      text += part;
    }
  };
  (add(parts), ...);
  return text;
}

template <class... Parts>
[[noreturn, gnu::cold, gnu::noinline]] void fail(Code code, const Parts&... parts) {
  throw Error(Status(code, concat(parts...)));
}

/// Fails with what the system said while we were `doing` something: `no_space` if it ran out of
/// room or memory, and otherwise `io_error`.
[[noreturn]] void fail_system(int error_number, std::string_view doing);

/// The exception being handled, as a status.
Status current_failure() noexcept;

/// Calls `call`, which returns nothing, a Status or a Result, and returns what it throws.
template <class Call>
auto guarded(const Call& call) noexcept {
  using Returned = std::invoke_result_t<Call>;
  using Outcome = std::conditional_t<std::is_void_v<Returned>, Status, Returned>;
  try {
    if constexpr (std::is_void_v<Returned>) {
      call();
      return Outcome();
    } else {
      return call();
    }
  } catch (...) {
    return Outcome(current_failure());
  }
}

inline void throw_unless_ok(const Status& status) {
  if (!status.ok()) throw Error(status);
}

/// Calls `call`, and returns whether it failed with `code`. Other failures pass through.
template <class Call>
bool fails_with(Code code, const Call& call) {
  try {
    call();
    return false;
  } catch (const Error& error) {
    if (error.code() != code) throw;
    return true;
  }
}

/// Calls `call`, and returns false if it fails for want of space.
template <class Call>
bool fits(const Call& call) {
  return !fails_with(Code::no_space, call);
}

/// Calls `call`, and returns false if it meets `corruption`.
template <class Call>
bool is_sound(const Call& call) {
  return !fails_with(Code::corruption, call);
}

/// Runs `action` when the scope ends, however it ends.
template <class Action>
class [[nodiscard]] Finally : Immovable {
 public:
  explicit Finally(Action action) : action_(std::move(action)) {}
  ~Finally() { action_(); }

 private:
  Action action_;
};

}  // namespace mckv::detail
