#include "replica/request.h"

#include "replica/failure.h"
#include "replica/records.h"

namespace mckv::replica {
namespace {

void add_to(RecordWriter& records, const BatchEntry& entry) {
  records.add(entry);

  if (records.size_bytes() <= max_replica_write_bytes) return;
  fail(Code::invalid_argument, "the write is over the limit of " +
                                   std::to_string(max_replica_write_bytes) +
                                   " bytes (max_replica_write_bytes)");
}

}  // namespace

Request Request::write(const Db& db, const Batch& batch) {
  Request request;
  RecordWriter records;
  require_ok(db.inspect(batch, [&](const BatchEntry& entry) { add_to(records, entry); }));
  request.records = std::move(records).finish();
  return request;
}

Request Request::exchange(std::string_view key, std::optional<std::string_view> expected,
                          std::optional<std::string_view> desired) {
  Request request;
  RecordWriter records;
  add_to(records, {desired ? BatchEntry::Kind::put : BatchEntry::Kind::erase, "", key,
                   desired.value_or("")});
  request.records = std::move(records).finish();
  request.condition = {std::string(key), std::optional<std::string>(expected)};
  return request;
}

}  // namespace mckv::replica
