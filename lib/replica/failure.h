// Inside this folder a failure is thrown. It becomes a status again before it can reach the user,
// or unwind through libraft.
#pragma once

#include <mckv/status.h>

#include <exception>
#include <new>
#include <system_error>
#include <type_traits>
#include <utility>

namespace mckv::replica {

struct Failure {
  Status status;
};

[[noreturn]] inline void fail(Code code, std::string_view cause) { throw Failure{{code, cause}}; }

inline void require_ok(const Status& status) {
  if (!status.ok()) throw Failure{status};
}

template <class T>
T take(Result<T> result) {
  require_ok(result.status());
  return *std::move(result);
}

/// Runs `body`, which returns nothing, a `Status` or a `Result`, and returns what it throws.
template <class Body, class Returned = std::invoke_result_t<Body>>
std::conditional_t<std::is_void_v<Returned>, Status, Returned> guarded(const Body& body) noexcept {
  try {
    if constexpr (std::is_void_v<Returned>) {
      body();
      return {};
    } else {
      return body();
    }
  } catch (const Failure& failure) {
    return failure.status;
  } catch (const std::bad_alloc&) {
    return Status(Code::no_space, "out of memory");
  } catch (const std::system_error& error) {
    const bool full = error.code() == std::errc::no_space_on_device;
    return Status(full ? Code::no_space : Code::io_error, error.what());
  } catch (const std::exception& error) {
    return Status(Code::io_error, error.what());
  }
}

/// Why a member must stop. The first cause is kept. Only for the event loop's thread.
class Health {
 public:
  void note(const Status& outcome) noexcept {
    if (status_.ok()) status_ = outcome;
  }
  /// Runs `body` unless the member must stop, and returns whether it may go on.
  template <class Body>
  bool attempt(const Body& body) noexcept {
    if (ok()) note(guarded(body));
    return ok();
  }
  [[nodiscard]] bool ok() const { return status_.ok(); }
  [[nodiscard]] const Status& status() const { return status_; }

 private:
  Status status_;
};

}  // namespace mckv::replica
