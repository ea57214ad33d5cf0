// The C API: batches.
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

namespace mckv::detail::c_api {
namespace {

template <class Add>
mckv_code add_to_batch(mckv_batch* handle, const Add& add) noexcept {
  return call([&] {
    if (need(handle, "batch").status().ok()) handle->refusal = guarded([&] { add(handle->batch); });
    return handle->status();
  });
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_batch_create(mckv_batch** batch) {
  return produce(batch, [] { return new mckv_batch; });
}

void mckv_batch_free(mckv_batch* batch) { delete batch; }

mckv_code mckv_batch_put(mckv_batch* batch, mckv_bytes key, mckv_bytes value) {
  return add_to_batch(batch, [&](auto& to) { to.put(to_view(key), to_view(value)); });
}

mckv_code mckv_batch_put_until(mckv_batch* batch, mckv_bytes key, mckv_bytes value,
                               mckv_time expires) {
  return add_to_batch(batch,
                      [&](auto& to) { to.put(to_view(key), to_view(value), to_time(expires)); });
}

mckv_code mckv_batch_erase(mckv_batch* batch, mckv_bytes key) {
  return add_to_batch(batch, [&](auto& to) { to.erase(to_view(key)); });
}

mckv_code mckv_batch_erase_range(mckv_batch* batch, const mckv_bytes* begin,
                                 const mckv_bytes* end) {
  return add_to_batch(batch, [&](auto& to) { to.erase_range(to_range(begin, end)); });
}

mckv_code mckv_batch_erase_prefix(mckv_batch* batch, mckv_bytes prefix) {
  return add_to_batch(batch, [&](auto& to) { to.erase_range(to_prefix(prefix)); });
}

mckv_code mckv_batch_put_in(mckv_batch* batch, const mckv_keyspace* keyspace, mckv_bytes key,
                            mckv_bytes value) {
  return add_to_batch(
      batch, [&](auto& to) { to.put(keyspace_of(keyspace), to_view(key), to_view(value)); });
}

mckv_code mckv_batch_put_until_in(mckv_batch* batch, const mckv_keyspace* keyspace, mckv_bytes key,
                                  mckv_bytes value, mckv_time expires) {
  return add_to_batch(batch, [&](auto& to) {
    to.put(keyspace_of(keyspace), to_view(key), to_view(value), to_time(expires));
  });
}

mckv_code mckv_batch_erase_in(mckv_batch* batch, const mckv_keyspace* keyspace, mckv_bytes key) {
  return add_to_batch(batch, [&](auto& to) { to.erase(keyspace_of(keyspace), to_view(key)); });
}

mckv_code mckv_batch_erase_range_in(mckv_batch* batch, const mckv_keyspace* keyspace,
                                    const mckv_bytes* begin, const mckv_bytes* end) {
  return add_to_batch(
      batch, [&](auto& to) { to.erase_range(keyspace_of(keyspace), to_range(begin, end)); });
}

mckv_code mckv_batch_erase_prefix_in(mckv_batch* batch, const mckv_keyspace* keyspace,
                                     mckv_bytes prefix) {
  return add_to_batch(batch,
                      [&](auto& to) { to.erase_range(keyspace_of(keyspace), to_prefix(prefix)); });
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
  return call([&] {
    require_ok(need(batch, "batch").refusal);
    return db_of(db).write(batch->batch);
  });
}

mckv_code mckv_inspect(const mckv_db* db, const mckv_batch* batch, mckv_entry_visitor visit,
                       void* context) {
  return call([&] {
    require_ok(need(batch, "batch").refusal);
    return db_of(db).inspect(batch->batch, to_visitor(visit, context));
  });
}
