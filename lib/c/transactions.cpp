// The C API: transactions.
#include "c/boundary.h"

struct mckv_transaction {
  mckv::Transaction transaction;
  mckv::Status refusal;  // Of a write that failed at the boundary. It makes the commit fail.
};

namespace mckv::detail::c_api {
namespace {

Transaction& transaction_of(mckv_transaction* handle) {
  return need(handle, "transaction").transaction;
}

mckv_code produce_value(mckv_buffer* value, const auto& get) noexcept {
  return call([&] {
    need(value, "value") = {};
    const Result<std::string> found = get();
    if (found.ok()) *value = to_buffer(*found);
    return found.status();
  });
}

template <class Add>
void add_to_transaction(mckv_transaction* handle, const Add& add) noexcept {
  if (handle == nullptr || !handle->refusal.ok()) return;
  handle->refusal = guarded([&] { add(handle->transaction); });
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_begin(mckv_db* db, mckv_transaction** transaction) {
  return produce(transaction, [&] { return new mckv_transaction{db_of(db).begin(), {}}; });
}

void mckv_transaction_free(mckv_transaction* transaction) { delete transaction; }

mckv_code mckv_transaction_get(mckv_transaction* transaction, mckv_bytes key, mckv_buffer* value) {
  return produce_value(value, [&] { return transaction_of(transaction).get(to_view(key)); });
}

mckv_code mckv_transaction_expiry(mckv_transaction* transaction, mckv_bytes key,
                                  mckv_time* expires) {
  return produce_expiry(expires, [&] { return transaction_of(transaction).expiry(to_view(key)); });
}

mckv_code mckv_transaction_cursor_create(mckv_transaction* transaction, const mckv_bytes* begin,
                                         const mckv_bytes* end, mckv_cursor** cursor) {
  return produce_cursor(cursor,
                        [&] { return transaction_of(transaction).cursor(to_range(begin, end)); });
}

mckv_code mckv_transaction_prefix_cursor_create(mckv_transaction* transaction, mckv_bytes prefix,
                                                mckv_cursor** cursor) {
  return produce_cursor(cursor,
                        [&] { return transaction_of(transaction).cursor(to_prefix(prefix)); });
}

mckv_code mckv_transaction_get_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                  mckv_bytes key, mckv_buffer* value) {
  return produce_value(
      value, [&] { return transaction_of(transaction).get(keyspace_of(keyspace), to_view(key)); });
}

mckv_code mckv_transaction_expiry_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                     mckv_bytes key, mckv_time* expires) {
  return produce_expiry(expires, [&] {
    return transaction_of(transaction).expiry(keyspace_of(keyspace), to_view(key));
  });
}

mckv_code mckv_transaction_cursor_create_in(mckv_transaction* transaction,
                                            const mckv_keyspace* keyspace, const mckv_bytes* begin,
                                            const mckv_bytes* end, mckv_cursor** cursor) {
  return produce_cursor(cursor, [&] {
    return transaction_of(transaction).cursor(keyspace_of(keyspace), to_range(begin, end));
  });
}

mckv_code mckv_transaction_prefix_cursor_create_in(mckv_transaction* transaction,
                                                   const mckv_keyspace* keyspace, mckv_bytes prefix,
                                                   mckv_cursor** cursor) {
  return produce_cursor(cursor, [&] {
    return transaction_of(transaction).cursor(keyspace_of(keyspace), to_prefix(prefix));
  });
}

void mckv_transaction_put(mckv_transaction* transaction, mckv_bytes key, mckv_bytes value) {
  add_to_transaction(transaction, [&](auto& to) { to.put(to_view(key), to_view(value)); });
}

void mckv_transaction_put_until(mckv_transaction* transaction, mckv_bytes key, mckv_bytes value,
                                mckv_time expires) {
  add_to_transaction(transaction,
                     [&](auto& to) { to.put(to_view(key), to_view(value), to_time(expires)); });
}

void mckv_transaction_erase(mckv_transaction* transaction, mckv_bytes key) {
  add_to_transaction(transaction, [&](auto& to) { to.erase(to_view(key)); });
}

void mckv_transaction_erase_range(mckv_transaction* transaction, const mckv_bytes* begin,
                                  const mckv_bytes* end) {
  add_to_transaction(transaction, [&](auto& to) { to.erase_range(to_range(begin, end)); });
}

void mckv_transaction_erase_prefix(mckv_transaction* transaction, mckv_bytes prefix) {
  add_to_transaction(transaction, [&](auto& to) { to.erase_range(to_prefix(prefix)); });
}

void mckv_transaction_put_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                             mckv_bytes key, mckv_bytes value) {
  add_to_transaction(
      transaction, [&](auto& to) { to.put(keyspace_of(keyspace), to_view(key), to_view(value)); });
}

void mckv_transaction_put_until_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                   mckv_bytes key, mckv_bytes value, mckv_time expires) {
  add_to_transaction(transaction, [&](auto& to) {
    to.put(keyspace_of(keyspace), to_view(key), to_view(value), to_time(expires));
  });
}

void mckv_transaction_erase_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                               mckv_bytes key) {
  add_to_transaction(transaction, [&](auto& to) { to.erase(keyspace_of(keyspace), to_view(key)); });
}

void mckv_transaction_erase_range_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                     const mckv_bytes* begin, const mckv_bytes* end) {
  add_to_transaction(
      transaction, [&](auto& to) { to.erase_range(keyspace_of(keyspace), to_range(begin, end)); });
}

void mckv_transaction_erase_prefix_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                      mckv_bytes prefix) {
  add_to_transaction(transaction,
                     [&](auto& to) { to.erase_range(keyspace_of(keyspace), to_prefix(prefix)); });
}

mckv_code mckv_transaction_commit(mckv_transaction* transaction) {
  return call([&] {
    // Moved out, so that it is over even if it is refused.
    mckv::Transaction ending = std::move(transaction_of(transaction));
    require_ok(std::exchange(transaction->refusal, {}));
    return ending.commit();
  });
}
