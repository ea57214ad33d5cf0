// The C API: opening a store, its upkeep, and closing and destroying it.
#include "c/boundary.h"

namespace mckv::detail::c_api {
namespace {

Options to_options(const mckv_options* options) {
  if (options == nullptr) return {};
  return {.create_if_missing = options->create_if_missing,
          .read_only = options->read_only,
          .sync_writes = options->sync_writes,
          .medium = to_enumerator(options->medium, Medium::file, "medium"),
          .shape = to_enumerator(options->shape, Shape::differential, "shape"),
          .root_bytes = options->root_bytes,
          .max_bytes = options->max_bytes,
          .compaction_threads = options->compaction_threads};
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_options mckv_default_options() {
  const mckv::Options defaults;
  return {.create_if_missing = defaults.create_if_missing,
          .read_only = defaults.read_only,
          .sync_writes = defaults.sync_writes,
          .medium = static_cast<mckv_medium>(defaults.medium),
          .shape = static_cast<mckv_shape>(defaults.shape),
          .root_bytes = defaults.root_bytes,
          .max_bytes = defaults.max_bytes,
          .compaction_threads = defaults.compaction_threads};
}

mckv_code mckv_open(const char* directory, const mckv_options* options, mckv_db** db) {
  return produce(db, [&] {
    return new mckv_db{take(mckv::Db::open(to_path(directory), to_options(options)))};
  });
}

mckv_code mckv_follow(const char* directory, mckv_db** db) {
  return produce(db, [&] { return new mckv_db{take(mckv::Db::follow(to_path(directory)))}; });
}

mckv_code mckv_attach(PMEMobjpool* pool, PMEMoid* anchor, const mckv_options* options,
                      mckv_db** db) {
  return produce(
      db, [&] { return new mckv_db{take(mckv::Db::attach(pool, anchor, to_options(options)))}; });
}

mckv_code mckv_shutdown(mckv_db* db) {
  return call([&] { return db_of(db).close(); });
}

mckv_code mckv_close(mckv_db* db) {
  const std::unique_ptr<mckv_db> owner(db);
  return db == nullptr ? MCKV_OK : mckv_shutdown(db);
}

mckv_code mckv_destroy(const char* directory) {
  return call([&] { return mckv::Db::destroy(to_path(directory)); });
}

mckv_code mckv_destroy_attached(PMEMobjpool* pool, PMEMoid* anchor) {
  return report(mckv::Db::destroy(pool, anchor));
}

mckv_code mckv_set_time(mckv_db* db, const mckv_time* time) {
  return call(
      [&] { return db_of(db).set_time(time ? std::optional(to_time(*time)) : std::nullopt); });
}

mckv_code mckv_sync(mckv_db* db) {
  return call([&] { return db_of(db).sync(); });
}

mckv_code mckv_flush(mckv_db* db) {
  return call([&] { return db_of(db).flush(); });
}

mckv_code mckv_compact(mckv_db* db, mckv_progress progress, void* context) {
  return call([&] { return db_of(db).compact(to_progress(progress, context)); });
}

mckv_code mckv_compact_range(mckv_db* db, const mckv_bytes* begin, const mckv_bytes* end,
                             mckv_progress progress, void* context) {
  return call([&] {
    return db_of(db).compact_range(to_range(begin, end), to_progress(progress, context));
  });
}

mckv_code mckv_keyspace_compact_range(const mckv_keyspace* keyspace, const mckv_bytes* begin,
                                      const mckv_bytes* end, mckv_progress progress,
                                      void* context) {
  return call([&] {
    return keyspace_of(keyspace).compact_range(to_range(begin, end),
                                               to_progress(progress, context));
  });
}

mckv_code mckv_backup(const mckv_db* db, const char* directory, mckv_progress progress,
                      void* context) {
  return call([&] { return db_of(db).backup(to_path(directory), to_progress(progress, context)); });
}
