// The C API: repositories of backups, and streams.
#include "c/boundary.h"

struct mckv_backups {
  mckv::Backups backups;
};

namespace mckv::detail::c_api {
namespace {

mckv_backup_info to_info(const BackupInfo& info) {
  return {info.id,      info.taken.time_since_epoch().count(),
          info.keys,    info.added_bytes,
          info.is_full, info.read_all};
}

struct OwnedBackupList : mckv_backup_list {
  std::vector<mckv_backup_info> infos;
};

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_backups_open(const char* directory, mckv_backups** backups) {
  return produce(backups,
                 [&] { return new mckv_backups{take(mckv::Backups::open(to_path(directory)))}; });
}

mckv_code mckv_backups_find(const char* directory, mckv_backups** backups) {
  return produce(backups,
                 [&] { return new mckv_backups{take(mckv::Backups::find(to_path(directory)))}; });
}

void mckv_backups_free(mckv_backups* backups) { delete backups; }

mckv_code mckv_backups_add(mckv_backups* backups, const mckv_db* db, mckv_progress progress,
                           void* context, mckv_backup_info* info) {
  return produce(info, [&] {
    return to_info(
        take(need(backups, "backups").backups.add(db_of(db), to_progress(progress, context))));
  });
}

mckv_code mckv_backups_list(const mckv_backups* backups, mckv_backup_list** list) {
  return produce(list, [&] {
    auto owned = std::make_unique<OwnedBackupList>();
    for (const mckv::BackupInfo& info : take(need(backups, "backups").backups.list()))
      owned->infos.push_back(to_info(info));
    owned->backups = owned->infos.data();
    owned->count = owned->infos.size();
    return owned.release();
  });
}

void mckv_backup_list_free(mckv_backup_list* list) { delete static_cast<OwnedBackupList*>(list); }

mckv_code mckv_backups_verify(const mckv_backups* backups, mckv_progress progress, void* context) {
  return call(
      [&] { return need(backups, "backups").backups.verify(to_progress(progress, context)); });
}

mckv_code mckv_backups_restore(const mckv_backups* backups, uint64_t id, const char* directory,
                               mckv_progress progress, void* context) {
  return call([&] {
    return need(backups, "backups")
        .backups.restore(id, to_path(directory), to_progress(progress, context));
  });
}

mckv_code mckv_backups_keep_last(mckv_backups* backups, size_t count) {
  return call([&] { return need(backups, "backups").backups.keep_last(count); });
}

mckv_code mckv_write_backup(const mckv_db* db, int descriptor, mckv_progress progress,
                            void* context) {
  return call(
      [&] { return mckv::write_backup(db_of(db), descriptor, to_progress(progress, context)); });
}

mckv_code mckv_restore_backup(int descriptor, const char* directory) {
  return call([&] { return mckv::restore_backup(descriptor, to_path(directory)); });
}
