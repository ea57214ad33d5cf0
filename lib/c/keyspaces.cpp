// The C API: making, finding and dropping keyspaces. Their reads and writes stand with the store's.
#include "c/boundary.h"

mckv_code mckv_keyspace_open(mckv_db* db, mckv_bytes name, mckv_keyspace** keyspace) {
  return c_api::produce(keyspace, [&] {
    return new mckv_keyspace{c_api::take(c_api::db_of(db).keyspace(c_api::to_view(name)))};
  });
}

mckv_code mckv_keyspace_find(const mckv_db* db, mckv_bytes name, mckv_keyspace** keyspace) {
  return c_api::produce(keyspace, [&] {
    return new mckv_keyspace{c_api::take(c_api::db_of(db).find_keyspace(c_api::to_view(name)))};
  });
}

mckv_code mckv_keyspace_read_only(const mckv_keyspace* keyspace, mckv_keyspace** read_only) {
  return c_api::produce(read_only, [&] {
    return new mckv_keyspace{c_api::take(c_api::keyspace_of(keyspace).read_only())};
  });
}

void mckv_keyspace_free(mckv_keyspace* keyspace) { delete keyspace; }

mckv_bytes mckv_keyspace_name(const mckv_keyspace* keyspace) {
  return c_api::to_bytes(keyspace == nullptr ? std::string_view() : keyspace->keyspace.name());
}

mckv_code mckv_drop_keyspace(mckv_db* db, mckv_bytes name) {
  return c_api::call([&] { return c_api::db_of(db).drop_keyspace(c_api::to_view(name)); });
}
