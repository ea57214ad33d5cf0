// The C API: single writes, batches and transactions.
#include "c/boundary.h"

// An entry can fail at the boundary, where the C++ object never sees it. `refusal` keeps that
// failure, so that the other entries are not applied without it.

struct mckv_batch {
  mckv::Batch batch;
  mckv::Status refusal;

  [[nodiscard]] const mckv::Status& status() const {
    return refusal.ok() ? batch.status() : refusal;
  }
};

struct mckv_transaction {
  mckv::Transaction transaction;
  mckv::Status refusal;
};

namespace mckv::detail::c_api {
namespace {

template <class Add>
mckv_code add_to_batch(mckv_batch* handle, const Add& add) noexcept {
  return call([&] {
    if (need(handle, "batch").status().ok()) handle->refusal = guarded([&] { add(handle->batch); });
    return handle->status();
  });
}

template <class Add>
void add_to_transaction(mckv_transaction* handle, const Add& add) noexcept {
  if (handle == nullptr || !handle->refusal.ok()) return;
  handle->refusal = guarded([&] { add(handle->transaction); });
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_put(mckv_db* db, mckv_bytes key, mckv_bytes value) {
  return c_api::call(
      [&] { return c_api::db_of(db).put(c_api::to_view(key), c_api::to_view(value)); });
}

mckv_code mckv_erase(mckv_db* db, mckv_bytes key) {
  return c_api::call([&] { return c_api::db_of(db).erase(c_api::to_view(key)); });
}

mckv_code mckv_erase_range(mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end) {
  return c_api::call([&] { return c_api::db_of(db).erase_range(c_api::to_range(begin, end)); });
}

mckv_code mckv_erase_prefix(mckv_db* db, mckv_bytes prefix) {
  return c_api::call(
      [&] { return c_api::db_of(db).erase_range(mckv::Range::prefix(c_api::to_view(prefix))); });
}

mckv_code mckv_compare_exchange(mckv_db* db, mckv_bytes key, const mckv_bytes* expected,
                                const mckv_bytes* desired) {
  return c_api::call([&] {
    return c_api::db_of(db).compare_exchange(c_api::to_view(key), c_api::to_optional(expected),
                                             c_api::to_optional(desired));
  });
}

mckv_code mckv_batch_create(mckv_batch** batch) {
  return c_api::produce(batch, [] { return new mckv_batch; });
}

void mckv_batch_free(mckv_batch* batch) { delete batch; }

mckv_code mckv_batch_put(mckv_batch* batch, mckv_bytes key, mckv_bytes value) {
  return c_api::add_to_batch(
      batch, [&](mckv::Batch& to) { to.put(c_api::to_view(key), c_api::to_view(value)); });
}

mckv_code mckv_batch_erase(mckv_batch* batch, mckv_bytes key) {
  return c_api::add_to_batch(batch, [&](mckv::Batch& to) { to.erase(c_api::to_view(key)); });
}

mckv_code mckv_batch_erase_range(mckv_batch* batch, const mckv_bytes* begin,
                                 const mckv_bytes* end) {
  return c_api::add_to_batch(batch,
                             [&](mckv::Batch& to) { to.erase_range(c_api::to_range(begin, end)); });
}

mckv_code mckv_batch_erase_prefix(mckv_batch* batch, mckv_bytes prefix) {
  return c_api::add_to_batch(
      batch, [&](mckv::Batch& to) { to.erase_range(mckv::Range::prefix(c_api::to_view(prefix))); });
}

void mckv_batch_clear(mckv_batch* batch) {
  if (batch == nullptr) return;
  batch->batch.clear();
  batch->refusal = {};
}

size_t mckv_batch_size(const mckv_batch* batch) {
  return batch == nullptr ? 0 : batch->batch.size();
}

size_t mckv_batch_size_bytes(const mckv_batch* batch) {
  return batch == nullptr ? 0 : batch->batch.size_bytes();
}

mckv_code mckv_write(mckv_db* db, const mckv_batch* batch) {
  return c_api::call([&] {
    c_api::require_ok(c_api::need(batch, "batch").refusal);
    return c_api::db_of(db).write(batch->batch);
  });
}

mckv_code mckv_begin(mckv_db* db, mckv_transaction** transaction) {
  return c_api::produce(transaction, [&] {
    return new mckv_transaction{c_api::db_of(db).begin(), {}};
  });
}

void mckv_transaction_free(mckv_transaction* transaction) { delete transaction; }

mckv_code mckv_transaction_get(mckv_transaction* transaction, mckv_bytes key, mckv_buffer* value) {
  return c_api::call([&] {
    c_api::need(value, "value") = {};
    const auto found = c_api::need(transaction, "transaction").transaction.get(c_api::to_view(key));
    if (found.ok()) *value = c_api::to_buffer(*found);
    return found.status();
  });
}

void mckv_transaction_put(mckv_transaction* transaction, mckv_bytes key, mckv_bytes value) {
  c_api::add_to_transaction(transaction, [&](mckv::Transaction& to) {
    to.put(c_api::to_view(key), c_api::to_view(value));
  });
}

void mckv_transaction_erase(mckv_transaction* transaction, mckv_bytes key) {
  c_api::add_to_transaction(transaction,
                            [&](mckv::Transaction& to) { to.erase(c_api::to_view(key)); });
}

mckv_code mckv_transaction_commit(mckv_transaction* transaction) {
  return c_api::call([&] {
    // Moved out, so that it is over even if it is refused.
    mckv::Transaction ending = std::move(c_api::need(transaction, "transaction").transaction);
    c_api::require_ok(std::exchange(transaction->refusal, {}));
    return ending.commit();
  });
}
