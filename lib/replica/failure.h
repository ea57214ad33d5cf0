// Inside this folder a failure is thrown. It becomes a status again before it can reach the user.
#pragma once

#include <mckv/status.h>

#include <cerrno>
#include <exception>
#include <new>
#include <string>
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
    const bool full =
        error.code() == std::errc::no_space_on_device || error.code().value() == EDQUOT;
    return Status(full ? Code::no_space : Code::io_error, error.what());
  } catch (const std::exception& error) {
    return Status(Code::io_error, error.what());
  }
}

/// Runs `body`, and if it fails says that this was what could not be done.
template <class Body>
void trying_to(const std::string& action, const Body& body) {
  const Status status = guarded(body);
  if (!status.ok()) fail(status.code(), "cannot " + action + ": " + status.message());
}

/// Throws the error of the last system call, unless that `succeeded`.
inline void require_system(bool succeeded, const char* action, const std::string& object) {
  if (succeeded) return;
  const int error = errno;
  throw std::system_error(error, std::generic_category(), action + (" " + object));
}

}  // namespace mckv::replica
