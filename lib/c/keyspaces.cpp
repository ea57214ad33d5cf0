// The C API: making, finding and dropping keyspaces. Their reads and writes stand with the store's.
#include "c/boundary.h"

mckv_code mckv_keyspace_open(mckv_db* db, mckv_bytes name, mckv_keyspace** keyspace) {
  return produce(keyspace,
                 [&] { return new mckv_keyspace{take(db_of(db).keyspace(to_view(name)))}; });
}

mckv_code mckv_keyspace_find(const mckv_db* db, mckv_bytes name, mckv_keyspace** keyspace) {
  return produce(keyspace,
                 [&] { return new mckv_keyspace{take(db_of(db).find_keyspace(to_view(name)))}; });
}

mckv_code mckv_keyspace_read_only(const mckv_keyspace* keyspace, mckv_keyspace** read_only) {
  return produce(read_only,
                 [&] { return new mckv_keyspace{take(keyspace_of(keyspace).read_only())}; });
}

void mckv_keyspace_free(mckv_keyspace* keyspace) { delete keyspace; }

mckv_bytes mckv_keyspace_name(const mckv_keyspace* keyspace) {
  return to_bytes(keyspace == nullptr ? std::string_view() : keyspace->keyspace.name());
}

mckv_code mckv_drop_keyspace(mckv_db* db, mckv_bytes name) {
  return call([&] { return db_of(db).drop_keyspace(to_view(name)); });
}
