// The bytes of a log entry and of a snapshot. Both are a *message*: a list of writes, with no
// condition and no relative time in it, so that applying one gives the same on every member.
//
//     message  = checksum:8 version:4 type:4 index:8 size:8 record... padding
//     record   = 1 name                   the records that follow are in this keyspace
//              | 2 key value              put
//              | 3 key value expires:8    put, until so many nanoseconds after 1970
//              | 4 key                    erase
//              | 5 begin end              erase a range
//              | 6 begin                  erase up to the last key
//
// Numbers are little-endian. A name, key, value or bound is its size in 4 bytes, and its bytes.
// `size` is that of the records, which start in the default keyspace. Zeros pad the message to a
// multiple of 8 bytes, as libraft's log requires. The checksum is XXH3 of all that follows it.
#pragma once

#include <mckv/batch.h>

#include <cstdint>
#include <functional>
#include <string>
#include <string_view>

namespace mckv::replica {

enum class MessageType : std::uint32_t { entry = 1, snapshot = 2 };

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

struct Message {
  MessageType type;
  std::uint64_t index;  ///< Of the last entry that a snapshot holds; 0 in an entry.
  std::string_view records;

  [[nodiscard]] std::size_t size_bytes() const;
  /// `to` has room for `size_bytes()`.
  void write(char* to) const;
  /// The result views `bytes`. Gives `corruption` unless they are a whole message of that type, and
  /// `unsupported` for a later version.
  static Message read(MessageType type, std::string_view bytes);
};

}  // namespace mckv::replica
