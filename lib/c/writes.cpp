// The C API: single writes, to a store and to a keyspace.
#include <bit>

#include "c/boundary.h"

namespace mckv::detail::c_api {
namespace {

Status update(auto& target, mckv_bytes key, mckv_change change, void* context) {
  if (change == nullptr) fail_null("change");
  return target.update(to_view(key), [&](std::optional<std::string_view> value) {
    const mckv_bytes bytes = to_bytes(value.value_or(""));
    const mckv_bytes* const now = value ? &bytes : nullptr;
    const mckv_bytes* next = now;
    // C may return any number, which C++ must not even load as an enumeration.
    const auto number = std::bit_cast<unsigned>(change(context, now, &next));
    if (number > MCKV_CLOSED) refuse("change", " returned no code");
    if (number != MCKV_OK) require_ok({static_cast<Code>(number), "the callback ended the update"});
    return std::optional<std::string>(to_optional(next));
  });
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_put(mckv_db* db, mckv_bytes key, mckv_bytes value) {
  return call([&] { return db_of(db).put(to_view(key), to_view(value)); });
}

mckv_code mckv_put_until(mckv_db* db, mckv_bytes key, mckv_bytes value, mckv_time expires) {
  return call([&] { return db_of(db).put(to_view(key), to_view(value), to_time(expires)); });
}

mckv_code mckv_erase(mckv_db* db, mckv_bytes key) {
  return call([&] { return db_of(db).erase(to_view(key)); });
}

mckv_code mckv_erase_range(mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end) {
  return call([&] { return db_of(db).erase_range(to_range(begin, end)); });
}

mckv_code mckv_erase_prefix(mckv_db* db, mckv_bytes prefix) {
  return call([&] { return db_of(db).erase_range(to_prefix(prefix)); });
}

mckv_code mckv_compare_exchange(mckv_db* db, mckv_bytes key, const mckv_bytes* expected,
                                const mckv_bytes* desired) {
  return call([&] {
    return db_of(db).compare_exchange(to_view(key), to_optional(expected), to_optional(desired));
  });
}

mckv_code mckv_update(mckv_db* db, mckv_bytes key, mckv_change change, void* context) {
  return call([&] { return update(db_of(db), key, change, context); });
}

mckv_code mckv_keyspace_put(const mckv_keyspace* keyspace, mckv_bytes key, mckv_bytes value) {
  return call([&] { return keyspace_of(keyspace).put(to_view(key), to_view(value)); });
}

mckv_code mckv_keyspace_put_until(const mckv_keyspace* keyspace, mckv_bytes key, mckv_bytes value,
                                  mckv_time expires) {
  return call(
      [&] { return keyspace_of(keyspace).put(to_view(key), to_view(value), to_time(expires)); });
}

mckv_code mckv_keyspace_erase(const mckv_keyspace* keyspace, mckv_bytes key) {
  return call([&] { return keyspace_of(keyspace).erase(to_view(key)); });
}

mckv_code mckv_keyspace_erase_range(const mckv_keyspace* keyspace, const mckv_bytes* begin,
                                    const mckv_bytes* end) {
  return call([&] { return keyspace_of(keyspace).erase_range(to_range(begin, end)); });
}

mckv_code mckv_keyspace_erase_prefix(const mckv_keyspace* keyspace, mckv_bytes prefix) {
  return call([&] { return keyspace_of(keyspace).erase_range(to_prefix(prefix)); });
}

mckv_code mckv_keyspace_compare_exchange(const mckv_keyspace* keyspace, mckv_bytes key,
                                         const mckv_bytes* expected, const mckv_bytes* desired) {
  return call([&] {
    return keyspace_of(keyspace).compare_exchange(to_view(key), to_optional(expected),
                                                  to_optional(desired));
  });
}

mckv_code mckv_keyspace_update(const mckv_keyspace* keyspace, mckv_bytes key, mckv_change change,
                               void* context) {
  return call([&] { return update(keyspace_of(keyspace), key, change, context); });
}
