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
  return c_api::produce(transaction, [&] {
    return new mckv_transaction{c_api::db_of(db).begin(), {}};
  });
}

void mckv_transaction_free(mckv_transaction* transaction) { delete transaction; }

mckv_code mckv_transaction_get(mckv_transaction* transaction, mckv_bytes key, mckv_buffer* value) {
  return c_api::produce_value(
      value, [&] { return c_api::transaction_of(transaction).get(c_api::to_view(key)); });
}

mckv_code mckv_transaction_expiry(mckv_transaction* transaction, mckv_bytes key,
                                  mckv_time* expires) {
  return c_api::produce_expiry(
      expires, [&] { return c_api::transaction_of(transaction).expiry(c_api::to_view(key)); });
}

mckv_code mckv_transaction_cursor_create(mckv_transaction* transaction, const mckv_bytes* begin,
                                         const mckv_bytes* end, mckv_cursor** cursor) {
  return c_api::produce_cursor(cursor, [&] {
    return c_api::transaction_of(transaction).cursor(c_api::to_range(begin, end));
  });
}

mckv_code mckv_transaction_prefix_cursor_create(mckv_transaction* transaction, mckv_bytes prefix,
                                                mckv_cursor** cursor) {
  return c_api::produce_cursor(
      cursor, [&] { return c_api::transaction_of(transaction).cursor(c_api::to_prefix(prefix)); });
}

mckv_code mckv_transaction_get_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                  mckv_bytes key, mckv_buffer* value) {
  return c_api::produce_value(value, [&] {
    return c_api::transaction_of(transaction)
        .get(c_api::keyspace_of(keyspace), c_api::to_view(key));
  });
}

mckv_code mckv_transaction_expiry_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                     mckv_bytes key, mckv_time* expires) {
  return c_api::produce_expiry(expires, [&] {
    return c_api::transaction_of(transaction)
        .expiry(c_api::keyspace_of(keyspace), c_api::to_view(key));
  });
}

mckv_code mckv_transaction_cursor_create_in(mckv_transaction* transaction,
                                            const mckv_keyspace* keyspace, const mckv_bytes* begin,
                                            const mckv_bytes* end, mckv_cursor** cursor) {
  return c_api::produce_cursor(cursor, [&] {
    return c_api::transaction_of(transaction)
        .cursor(c_api::keyspace_of(keyspace), c_api::to_range(begin, end));
  });
}

mckv_code mckv_transaction_prefix_cursor_create_in(mckv_transaction* transaction,
                                                   const mckv_keyspace* keyspace, mckv_bytes prefix,
                                                   mckv_cursor** cursor) {
  return c_api::produce_cursor(cursor, [&] {
    return c_api::transaction_of(transaction)
        .cursor(c_api::keyspace_of(keyspace), c_api::to_prefix(prefix));
  });
}

void mckv_transaction_put(mckv_transaction* transaction, mckv_bytes key, mckv_bytes value) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.put(c_api::to_view(key), c_api::to_view(value));
  });
}

void mckv_transaction_put_until(mckv_transaction* transaction, mckv_bytes key, mckv_bytes value,
                                mckv_time expires) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.put(c_api::to_view(key), c_api::to_view(value), c_api::to_time(expires));
  });
}

void mckv_transaction_erase(mckv_transaction* transaction, mckv_bytes key) {
  c_api::add_to_transaction(transaction,
                            [&](mckv::Transaction& to) { to.erase(c_api::to_view(key)); });
}

void mckv_transaction_erase_range(mckv_transaction* transaction, const mckv_bytes* begin,
                                  const mckv_bytes* end) {
  c_api::add_to_transaction(
      transaction, [&](mckv::Transaction& to) { to.erase_range(c_api::to_range(begin, end)); });
}

void mckv_transaction_erase_prefix(mckv_transaction* transaction, mckv_bytes prefix) {
  c_api::add_to_transaction(
      transaction, [&](mckv::Transaction& to) { to.erase_range(c_api::to_prefix(prefix)); });
}

void mckv_transaction_put_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                             mckv_bytes key, mckv_bytes value) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.put(c_api::keyspace_of(keyspace), c_api::to_view(key), c_api::to_view(value));
  });
}

void mckv_transaction_put_until_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                   mckv_bytes key, mckv_bytes value, mckv_time expires) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.put(c_api::keyspace_of(keyspace), c_api::to_view(key), c_api::to_view(value),
           c_api::to_time(expires));
  });
}

void mckv_transaction_erase_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                               mckv_bytes key) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.erase(c_api::keyspace_of(keyspace), c_api::to_view(key));
  });
}

void mckv_transaction_erase_range_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                     const mckv_bytes* begin, const mckv_bytes* end) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.erase_range(c_api::keyspace_of(keyspace), c_api::to_range(begin, end));
  });
}

void mckv_transaction_erase_prefix_in(mckv_transaction* transaction, const mckv_keyspace* keyspace,
                                      mckv_bytes prefix) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.erase_range(c_api::keyspace_of(keyspace), c_api::to_prefix(prefix));
  });
}

mckv_code mckv_transaction_commit(mckv_transaction* transaction) {
  return c_api::call([&] {
    // Moved out, so that it is over even if it is refused.
    mckv::Transaction ending = std::move(c_api::transaction_of(transaction));
    c_api::require_ok(std::exchange(transaction->refusal, {}));
    return ending.commit();
  });
}
