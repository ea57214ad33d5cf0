// What every function of the C API does at the boundary: it checks its arguments, turns them into
// C++ ones, and turns the outcome into a code. A bad argument is thrown, like any other failure.
#pragma once

#include <mckv/c.h>
#include <mckv/db.h>

#include <bit>
#include <optional>
#include <string_view>
#include <type_traits>
#include <utility>

struct mckv_db {
  mckv::Db db;
};

struct mckv_keyspace {
  mckv::Keyspace keyspace;
};

struct mckv_snapshot {
  mckv::Snapshot snapshot;
};

struct mckv_cursor {
  mckv::Cursor cursor;
  mckv::Status refusal;  // Of the latest seek's key. The cursor is not valid while it stands.
};

namespace mckv::detail::c_api {

/// Throws `status`, for `guarded` to catch, unless it is ok.
void require_ok(const Status& status);
[[noreturn]] void refuse(std::string_view argument, std::string_view fault);
/// The exception being handled, as a status.
Status caught() noexcept;

/// Runs `body`, which returns nothing or a Status, and returns what it throws.
template <class Body>
Status guarded(const Body& body) noexcept try {
  if constexpr (std::is_void_v<decltype(body())>) {
    return body(), Status();
  } else {
    return body();
  }
} catch (...) {
  return caught();
}

/// The status's code. A failure also becomes this thread's `mckv_error_message`.
mckv_code report(const Status& status) noexcept;

/// Runs the body of a C function, which returns nothing or a Status, and may throw.
template <class Body>
mckv_code call(const Body& body) noexcept {
  return report(guarded(body));
}

[[noreturn]] inline void fail_null(const char* name) { refuse(name, " is NULL"); }

template <class T>
T& need(T* pointer, const char* name) {
  if (pointer == nullptr) fail_null(name);
  return *pointer;
}

inline Db& db_of(mckv_db* db) { return need(db, "db").db; }
inline const Db& db_of(const mckv_db* db) { return need(db, "db").db; }
inline const Keyspace& keyspace_of(const mckv_keyspace* keyspace) {
  return need(keyspace, "keyspace").keyspace;
}

/// As `call`, for a body that makes the function's result. After a failure `*result` is zero.
template <class T, class Make>
mckv_code produce(T* result, const Make& make) noexcept {
  return call([&] {
    need(result, "the pointer to the result") = T{};
    *result = make();
  });
}

template <class T>
T take(Result<T> result) {
  require_ok(result.status());
  return *std::move(result);
}

inline std::string_view to_view(mckv_bytes bytes) {
  if (bytes.size == 0) return "";
  if (bytes.data == nullptr) fail_null("the data of bytes that are not empty");
  return {static_cast<const char*>(bytes.data), bytes.size};
}

inline std::optional<std::string_view> to_optional(const mckv_bytes* bytes) {
  if (bytes == nullptr) return std::nullopt;
  return to_view(*bytes);
}

/// Never has null data, which C's own functions would refuse even with a size of 0.
inline mckv_bytes to_bytes(std::string_view view) noexcept {
  return {view.empty() ? "" : view.data(), view.size()};
}

inline Time to_time(mckv_time time) { return Time(Time::duration(time)); }

/// As `call`, for a body that finds an expiry. An absent key is common, so it is never thrown.
mckv_code produce_expiry(mckv_time* expires, const auto& find) noexcept {
  return call([&] {
    need(expires, "expires") = 0;
    const Result<std::optional<Time>> found = find();
    if (found.ok()) *expires = found->value_or(Time::max()).time_since_epoch().count();
    return found.status();
  });
}

/// As `produce`, for a body that makes a cursor. One that has failed already is not handed out.
mckv_code produce_cursor(mckv_cursor** result, const auto& make) noexcept {
  return produce(result, [&] {
    Cursor cursor = make();
    require_ok(cursor.status());
    return std::make_unique<mckv_cursor>(mckv_cursor{std::move(cursor), {}}).release();
  });
}

inline Range to_prefix(mckv_bytes prefix) { return Range::prefix(to_view(prefix)); }
Range to_range(const mckv_bytes* begin, const mckv_bytes* end);
std::filesystem::path to_path(const char* directory);
Progress to_progress(mckv_progress progress, void* context);
std::function<void(const BatchEntry&)> to_visitor(mckv_entry_visitor visit, void* context);
/// A copy that `mckv_buffer_free` frees.
mckv_buffer to_buffer(std::string_view value);

/// C may put any number in an enumeration, which C++ must not even load as one.
template <class Cpp, class C>
Cpp to_enumerator(const C& field, Cpp last, const char* name) {
  const auto number = std::bit_cast<unsigned>(field);
  if (number > static_cast<unsigned>(last)) refuse("no such ", name);
  return static_cast<Cpp>(number);
}

}  // namespace mckv::detail::c_api

// The C functions must be global, and only their sources include this.
using namespace mckv::detail::c_api;
