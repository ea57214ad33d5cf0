// The C API: lookups, snapshots and cursors.
#include <algorithm>
#include <vector>

#include "c/boundary.h"

struct mckv_snapshot {
  mckv::Snapshot snapshot;
};

struct mckv_cursor {
  mckv::Cursor cursor;
  mckv::Status refusal;  // Of the latest seek's key. The cursor is not valid while it stands.
};

namespace mckv::detail::c_api {
namespace {

const Reader& reader_of(const mckv_db* db) { return db_of(db); }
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

mckv_cursor* new_cursor(Cursor cursor) {
  require_ok(cursor.status());
  return new mckv_cursor{std::move(cursor), {}};
}

mckv_code range_cursor(const auto* source, const mckv_bytes* begin, const mckv_bytes* end,
                       mckv_cursor** cursor) noexcept {
  return produce(cursor,
                 [&] { return new_cursor(reader_of(source).cursor(to_range(begin, end))); });
}

mckv_code keys_cursor(const auto* source, const mckv_bytes* begin, const mckv_bytes* end,
                      mckv_cursor** cursor) noexcept {
  return produce(cursor, [&] { return new_cursor(reader_of(source).keys(to_range(begin, end))); });
}

mckv_code prefix_cursor(const auto* source, mckv_bytes prefix, mckv_cursor** cursor) noexcept {
  return produce(
      cursor, [&] { return new_cursor(reader_of(source).cursor(Range::prefix(to_view(prefix)))); });
}

bool seek(mckv_cursor* handle, const auto& move) noexcept {
  if (handle != nullptr) handle->refusal = guarded([&] { move(handle->cursor); });
  return mckv_cursor_valid(handle);
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_get(const mckv_db* db, mckv_bytes key, mckv_buffer* value) {
  return c_api::get(db, key, value);
}

mckv_code mckv_view(const mckv_db* db, mckv_bytes key, mckv_visitor visit, void* context) {
  return c_api::view(db, key, visit, context);
}

mckv_code mckv_multi_get(const mckv_db* db, const mckv_bytes* keys, size_t count,
                         mckv_buffer* values, mckv_code* codes) {
  return c_api::multi_get(db, keys, count, values, codes);
}

mckv_code mckv_cursor_create(const mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end,
                             mckv_cursor** cursor) {
  return c_api::range_cursor(db, begin, end, cursor);
}

mckv_code mckv_prefix_cursor_create(const mckv_db* db, mckv_bytes prefix, mckv_cursor** cursor) {
  return c_api::prefix_cursor(db, prefix, cursor);
}

mckv_code mckv_snapshot_create(const mckv_db* db, mckv_snapshot** snapshot) {
  return c_api::produce(snapshot, [&] { return new mckv_snapshot{c_api::db_of(db).snapshot()}; });
}

void mckv_snapshot_free(mckv_snapshot* snapshot) { delete snapshot; }

mckv_code mckv_snapshot_get(const mckv_snapshot* snapshot, mckv_bytes key, mckv_buffer* value) {
  return c_api::get(snapshot, key, value);
}

mckv_code mckv_snapshot_view(const mckv_snapshot* snapshot, mckv_bytes key, mckv_visitor visit,
                             void* context) {
  return c_api::view(snapshot, key, visit, context);
}

mckv_code mckv_snapshot_multi_get(const mckv_snapshot* snapshot, const mckv_bytes* keys,
                                  size_t count, mckv_buffer* values, mckv_code* codes) {
  return c_api::multi_get(snapshot, keys, count, values, codes);
}

mckv_code mckv_snapshot_cursor_create(const mckv_snapshot* snapshot, const mckv_bytes* begin,
                                      const mckv_bytes* end, mckv_cursor** cursor) {
  return c_api::range_cursor(snapshot, begin, end, cursor);
}

mckv_code mckv_snapshot_prefix_cursor_create(const mckv_snapshot* snapshot, mckv_bytes prefix,
                                             mckv_cursor** cursor) {
  return c_api::prefix_cursor(snapshot, prefix, cursor);
}

mckv_code mckv_keys_cursor_create(const mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end,
                                  mckv_cursor** cursor) {
  return c_api::keys_cursor(db, begin, end, cursor);
}

mckv_code mckv_snapshot_keys_cursor_create(const mckv_snapshot* snapshot, const mckv_bytes* begin,
                                           const mckv_bytes* end, mckv_cursor** cursor) {
  return c_api::keys_cursor(snapshot, begin, end, cursor);
}

void mckv_cursor_free(mckv_cursor* cursor) { delete cursor; }

bool mckv_cursor_seek_first(mckv_cursor* cursor) {
  return c_api::seek(cursor, [](mckv::Cursor& it) { it.seek_first(); });
}

bool mckv_cursor_seek_last(mckv_cursor* cursor) {
  return c_api::seek(cursor, [](mckv::Cursor& it) { it.seek_last(); });
}

bool mckv_cursor_seek(mckv_cursor* cursor, mckv_bytes key) {
  return c_api::seek(cursor, [&](mckv::Cursor& it) { it.seek(c_api::to_view(key)); });
}

bool mckv_cursor_seek_for_prev(mckv_cursor* cursor, mckv_bytes key) {
  return c_api::seek(cursor, [&](mckv::Cursor& it) { it.seek_for_prev(c_api::to_view(key)); });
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
  return c_api::to_bytes(mckv_cursor_valid(cursor) ? cursor->cursor.key() : "");
}

mckv_bytes mckv_cursor_value(const mckv_cursor* cursor) {
  return c_api::to_bytes(mckv_cursor_valid(cursor) ? cursor->cursor.value() : "");
}

mckv_code mckv_cursor_status(const mckv_cursor* cursor) {
  return c_api::call([&] {
    return c_api::need(cursor, "cursor").refusal.ok() ? cursor->cursor.status() : cursor->refusal;
  });
}
