// The C API: how a keyspace is stored, and what that takes.
#include "c/boundary.h"

namespace mckv::detail::c_api {
namespace {

Compression to_compression(const mckv_compression& compression) {
  return to_enumerator(compression, Compression::zstd, "compression");
}

mckv_compression compression_in(const auto& keyspace) {
  return static_cast<mckv_compression>(take(keyspace.compression()));
}

mckv_footprint footprint_in(const auto& keyspace) {
  const Footprint found = take(keyspace.footprint());
  return {found.raw_bytes, found.stored_bytes};
}

}  // namespace
}  // namespace mckv::detail::c_api

mckv_code mckv_set_compression(mckv_db* db, mckv_compression compression) {
  return call([&] { return db_of(db).set_compression(to_compression(compression)); });
}

mckv_code mckv_keyspace_set_compression(const mckv_keyspace* keyspace,
                                        mckv_compression compression) {
  return call([&] { return keyspace_of(keyspace).set_compression(to_compression(compression)); });
}

mckv_code mckv_get_compression(const mckv_db* db, mckv_compression* compression) {
  return produce(compression, [&] { return compression_in(db_of(db)); });
}

mckv_code mckv_keyspace_get_compression(const mckv_keyspace* keyspace,
                                        mckv_compression* compression) {
  return produce(compression, [&] { return compression_in(keyspace_of(keyspace)); });
}

mckv_code mckv_get_footprint(const mckv_db* db, mckv_footprint* footprint) {
  return produce(footprint, [&] { return footprint_in(db_of(db)); });
}

mckv_code mckv_keyspace_get_footprint(const mckv_keyspace* keyspace, mckv_footprint* footprint) {
  return produce(footprint, [&] { return footprint_in(keyspace_of(keyspace)); });
}
