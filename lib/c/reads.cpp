// The C API: lookups, snapshots and cursors.
#include <algorithm>
#include <vector>

#include "c/boundary.h"

namespace mckv::detail::c_api {
namespace {

const Reader& reader_of(const mckv_db* db) { return db_of(db); }
const Reader& reader_of(const mckv_keyspace* keyspace) { return keyspace_of(keyspace); }
const Reader& reader_of(const mckv_snapshot* snapshot) {
  return need(snapshot, "snapshot").snapshot;
}

// An absent key is common, so it is returned and never thrown.
mckv_code get(const auto* source, mckv_bytes key, mckv_buffer* value) noexcept {
  return call([&] {
    need(value, "value") = {};
    return reader_of(source).view(to_view(key),
                                  [&](std::string_view found) { *value = to_buffer(found); });
  });
}

mckv_code view(const auto* source, mckv_bytes key, mckv_visitor visit, void* context) noexcept {
  return call([&] {
    if (visit == nullptr) fail_null("visit");
    return reader_of(source).view(to_view(key),
                                  [&](std::string_view found) { visit(context, to_bytes(found)); });
  });
}

mckv_code multi_get(const auto* source, const mckv_bytes* keys, std::size_t count,
                    mckv_buffer* values, mckv_code* codes) noexcept {
  std::size_t answered = 0;
  const mckv_code outcome = call([&] {
    if (count > 0) std::fill_n(&need(values, "values"), count, mckv_buffer{});
    std::vector<std::string_view> views(count);
    if (count > 0) std::transform(&need(keys, "keys"), keys + count, views.begin(), to_view);
    Status first_failure;
    for (const auto& found : reader_of(source).multi_get(views)) {
      const Code code = found.status().code();
      if (found.ok()) values[answered] = to_buffer(*found);
      if (first_failure.ok() && code != Code::not_found) first_failure = found.status();
      if (codes != nullptr) codes[answered] = static_cast<mckv_code>(code);
      ++answered;
    }
    return first_failure;
  });
  if (codes != nullptr) std::fill(codes + answered, codes + count, outcome);
  return outcome;
}

mckv_code expiry(const auto* source, mckv_bytes key, mckv_time* expires) noexcept {
  return produce_expiry(expires, [&] { return reader_of(source).expiry(to_view(key)); });
}

mckv_code estimate_range(const auto* source, const mckv_bytes* begin, const mckv_bytes* end,
                         mckv_estimate* result) noexcept {
  return produce(result, [&] {
    const Estimate found = take(reader_of(source).estimate(to_range(begin, end)));
    return mckv_estimate{found.keys, found.bytes};
  });
}

mckv_code range_cursor(const auto* source, const mckv_bytes* begin, const mckv_bytes* end,
                       mckv_cursor** cursor) noexcept {
  return produce_cursor(cursor, [&] { return reader_of(source).cursor(to_range(begin, end)); });
}

mckv_code keys_cursor(const auto* source, const mckv_bytes* begin, const mckv_bytes* end,
                      mckv_cursor** cursor) noexcept {
  return produce_cursor(cursor, [&] { return reader_of(source).keys(to_range(begin, end)); });
}

mckv_code prefix_cursor(const auto* source, mckv_bytes prefix, mckv_cursor** cursor) noexcept {
  return produce_cursor(cursor, [&] { return reader_of(source).cursor(to_prefix(prefix)); });
}

bool seek(mckv_cursor* handle, const auto& move) noexcept {
  if (handle != nullptr) handle->refusal = guarded([&] { move(handle->cursor); });
  return mckv_cursor_valid(handle);
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_get(const mckv_db* db, mckv_bytes key, mckv_buffer* value) {
  return get(db, key, value);
}

mckv_code mckv_view(const mckv_db* db, mckv_bytes key, mckv_visitor visit, void* context) {
  return view(db, key, visit, context);
}

mckv_code mckv_multi_get(const mckv_db* db, const mckv_bytes* keys, size_t count,
                         mckv_buffer* values, mckv_code* codes) {
  return multi_get(db, keys, count, values, codes);
}

mckv_code mckv_cursor_create(const mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end,
                             mckv_cursor** cursor) {
  return range_cursor(db, begin, end, cursor);
}

mckv_code mckv_prefix_cursor_create(const mckv_db* db, mckv_bytes prefix, mckv_cursor** cursor) {
  return prefix_cursor(db, prefix, cursor);
}

mckv_code mckv_keys_cursor_create(const mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end,
                                  mckv_cursor** cursor) {
  return keys_cursor(db, begin, end, cursor);
}

mckv_code mckv_expiry(const mckv_db* db, mckv_bytes key, mckv_time* expires) {
  return expiry(db, key, expires);
}

mckv_code mckv_get_estimate(const mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end,
                            mckv_estimate* estimate) {
  return estimate_range(db, begin, end, estimate);
}

mckv_code mckv_keyspace_get(const mckv_keyspace* keyspace, mckv_bytes key, mckv_buffer* value) {
  return get(keyspace, key, value);
}

mckv_code mckv_keyspace_view(const mckv_keyspace* keyspace, mckv_bytes key, mckv_visitor visit,
                             void* context) {
  return view(keyspace, key, visit, context);
}

mckv_code mckv_keyspace_multi_get(const mckv_keyspace* keyspace, const mckv_bytes* keys,
                                  size_t count, mckv_buffer* values, mckv_code* codes) {
  return multi_get(keyspace, keys, count, values, codes);
}

mckv_code mckv_keyspace_cursor_create(const mckv_keyspace* keyspace, const mckv_bytes* begin,
                                      const mckv_bytes* end, mckv_cursor** cursor) {
  return range_cursor(keyspace, begin, end, cursor);
}

mckv_code mckv_keyspace_prefix_cursor_create(const mckv_keyspace* keyspace, mckv_bytes prefix,
                                             mckv_cursor** cursor) {
  return prefix_cursor(keyspace, prefix, cursor);
}

mckv_code mckv_keyspace_keys_cursor_create(const mckv_keyspace* keyspace, const mckv_bytes* begin,
                                           const mckv_bytes* end, mckv_cursor** cursor) {
  return keys_cursor(keyspace, begin, end, cursor);
}

mckv_code mckv_keyspace_expiry(const mckv_keyspace* keyspace, mckv_bytes key, mckv_time* expires) {
  return expiry(keyspace, key, expires);
}

mckv_code mckv_keyspace_get_estimate(const mckv_keyspace* keyspace, const mckv_bytes* begin,
                                     const mckv_bytes* end, mckv_estimate* estimate) {
  return estimate_range(keyspace, begin, end, estimate);
}

mckv_code mckv_snapshot_create(const mckv_db* db, mckv_snapshot** snapshot) {
  return produce(snapshot, [&] { return new mckv_snapshot{db_of(db).snapshot()}; });
}

mckv_code mckv_snapshot_in(const mckv_snapshot* snapshot, const mckv_keyspace* keyspace,
                           mckv_snapshot** result) {
  return produce(result, [&] {
    return new mckv_snapshot{need(snapshot, "snapshot").snapshot.in(keyspace_of(keyspace))};
  });
}

void mckv_snapshot_free(mckv_snapshot* snapshot) { delete snapshot; }

mckv_code mckv_snapshot_get(const mckv_snapshot* snapshot, mckv_bytes key, mckv_buffer* value) {
  return get(snapshot, key, value);
}

mckv_code mckv_snapshot_view(const mckv_snapshot* snapshot, mckv_bytes key, mckv_visitor visit,
                             void* context) {
  return view(snapshot, key, visit, context);
}

mckv_code mckv_snapshot_multi_get(const mckv_snapshot* snapshot, const mckv_bytes* keys,
                                  size_t count, mckv_buffer* values, mckv_code* codes) {
  return multi_get(snapshot, keys, count, values, codes);
}

mckv_code mckv_snapshot_cursor_create(const mckv_snapshot* snapshot, const mckv_bytes* begin,
                                      const mckv_bytes* end, mckv_cursor** cursor) {
  return range_cursor(snapshot, begin, end, cursor);
}

mckv_code mckv_snapshot_prefix_cursor_create(const mckv_snapshot* snapshot, mckv_bytes prefix,
                                             mckv_cursor** cursor) {
  return prefix_cursor(snapshot, prefix, cursor);
}

mckv_code mckv_snapshot_keys_cursor_create(const mckv_snapshot* snapshot, const mckv_bytes* begin,
                                           const mckv_bytes* end, mckv_cursor** cursor) {
  return keys_cursor(snapshot, begin, end, cursor);
}

mckv_code mckv_snapshot_expiry(const mckv_snapshot* snapshot, mckv_bytes key, mckv_time* expires) {
  return expiry(snapshot, key, expires);
}

mckv_code mckv_snapshot_get_estimate(const mckv_snapshot* snapshot, const mckv_bytes* begin,
                                     const mckv_bytes* end, mckv_estimate* estimate) {
  return estimate_range(snapshot, begin, end, estimate);
}

void mckv_cursor_free(mckv_cursor* cursor) { delete cursor; }

bool mckv_cursor_seek_first(mckv_cursor* cursor) {
  return seek(cursor, [](mckv::Cursor& it) { it.seek_first(); });
}

bool mckv_cursor_seek_last(mckv_cursor* cursor) {
  return seek(cursor, [](mckv::Cursor& it) { it.seek_last(); });
}

bool mckv_cursor_seek(mckv_cursor* cursor, mckv_bytes key) {
  return seek(cursor, [&](mckv::Cursor& it) { it.seek(to_view(key)); });
}

bool mckv_cursor_seek_for_prev(mckv_cursor* cursor, mckv_bytes key) {
  return seek(cursor, [&](mckv::Cursor& it) { it.seek_for_prev(to_view(key)); });
}

bool mckv_cursor_next(mckv_cursor* cursor) {
  if (cursor != nullptr) cursor->cursor.next();
  return mckv_cursor_valid(cursor);
}

bool mckv_cursor_prev(mckv_cursor* cursor) {
  if (cursor != nullptr) cursor->cursor.prev();
  return mckv_cursor_valid(cursor);
}

bool mckv_cursor_valid(const mckv_cursor* cursor) {
  return cursor != nullptr && cursor->refusal.ok() && cursor->cursor.valid();
}

mckv_bytes mckv_cursor_key(const mckv_cursor* cursor) {
  return to_bytes(mckv_cursor_valid(cursor) ? cursor->cursor.key() : "");
}

mckv_bytes mckv_cursor_value(const mckv_cursor* cursor) {
  return to_bytes(mckv_cursor_valid(cursor) ? cursor->cursor.value() : "");
}

mckv_code mckv_cursor_expiry(const mckv_cursor* cursor, mckv_time* expires) {
  return produce_expiry(expires, [&] {
    require_ok(need(cursor, "cursor").refusal);
    return cursor->cursor.expiry();
  });
}

mckv_code mckv_cursor_status(const mckv_cursor* cursor) {
  return call([&] {
    return need(cursor, "cursor").refusal.ok() ? cursor->cursor.status() : cursor->refusal;
  });
}
