// Writes, as the log and an image hold them. They have no condition and no relative time, so that
// applying them gives the same on every member.
//
//     record = 1 name                the records that follow are in this keyspace
//            | 2 key value           put
//            | 3 key value expires   put, until that time
//            | 4 key                 erase
//            | 5 begin end           erase a range
//            | 6 begin               erase up to the last key
//
// The tag is one byte. A list of records starts in the default keyspace.
#pragma once

#include <mckv/batch.h>

#include <functional>
#include <string>
#include <string_view>

namespace mckv::replica {

/// Makes records. Those of several writers may be joined, since each ends in the default keyspace.
class RecordWriter {
 public:
  /// Gives `invalid_argument` for a key or a value that no store would take.
  void add(const BatchEntry& entry);
  [[nodiscard]] std::size_t size_bytes() const { return bytes_.size(); }
  std::string finish() &&;

 private:
  void enter(std::string_view keyspace);
  void add_field(std::string_view field, std::size_t limit_bytes, const char* what);

  std::string bytes_;
  std::string keyspace_;
};

/// Calls `visit` for each record, and gives `corruption` at the first that is malformed.
void read_records(std::string_view records, const std::function<void(const BatchEntry&)>& visit);

/// The keys that an entry of kind `erase_range` erases.
inline Range range_of(const BatchEntry& entry) {
  return entry.end ? Range::between(entry.key, *entry.end) : Range::from(entry.key);
}

/// `keyspace` is the one that the record names.
void add_record(Batch& batch, const Keyspace& keyspace, const BatchEntry& entry);

}  // namespace mckv::replica
