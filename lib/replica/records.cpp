#include "replica/records.h"

#include "replica/coding.h"

namespace mckv::replica {
namespace {

enum class Tag : char { keyspace = 1, put, put_until, erase, erase_range, erase_to_last };

Tag tag_of(const BatchEntry& entry) {
  if (entry.kind == BatchEntry::Kind::erase) return Tag::erase;
  if (entry.kind == BatchEntry::Kind::put)
    return entry.expires == Time::max() ? Tag::put : Tag::put_until;
  return entry.end ? Tag::erase_range : Tag::erase_to_last;
}

std::string_view next_field(Input& input, std::size_t limit_bytes) {
  const auto field = input.next<std::string_view>();
  if (field.size() > limit_bytes) fail_malformed("a key or a value is too long");
  return field;
}

}  // namespace

void RecordWriter::add(const BatchEntry& entry) {
  enter(entry.keyspace);
  const Tag tag = tag_of(entry);
  Output(bytes_).put(tag);
  add_field(entry.key, max_key_bytes, "a key");
  if (entry.kind == BatchEntry::Kind::put) add_field(entry.value, max_value_bytes, "a value");
  if (tag == Tag::put_until) Output(bytes_).put(entry.expires);
  if (tag == Tag::erase_range) add_field(*entry.end, max_key_bytes, "a key");
}

std::string RecordWriter::finish() && {
  enter("");
  return std::move(bytes_);
}

void RecordWriter::enter(std::string_view keyspace) {
  if (keyspace == keyspace_) return;
  Output(bytes_).put(Tag::keyspace);
  add_field(keyspace, max_key_bytes, "a keyspace's name");
  keyspace_ = keyspace;
}

void RecordWriter::add_field(std::string_view field, std::size_t limit_bytes, const char* what) {
  if (field.size() > limit_bytes) {
    fail(Code::invalid_argument, what + (" of " + std::to_string(field.size())) +
                                     " bytes is over the limit of " + std::to_string(limit_bytes));
  }
  Output(bytes_).put(field);
}

void read_records(std::string_view records, const std::function<void(const BatchEntry&)>& visit) {
  std::string_view keyspace;
  for (Input input(records); !input.empty();) {
    const auto tag = input.next<Tag>();
    BatchEntry entry{.keyspace = keyspace, .key = next_field(input, max_key_bytes)};
    switch (tag) {
      case Tag::keyspace:
        keyspace = entry.key;
        continue;
      case Tag::put:
      case Tag::put_until:
        entry.value = next_field(input, max_value_bytes);
        if (tag == Tag::put_until) entry.expires = input.next<Time>();
        break;
      case Tag::erase:
        entry.kind = BatchEntry::Kind::erase;
        break;
      case Tag::erase_range:
      case Tag::erase_to_last:
        entry.kind = BatchEntry::Kind::erase_range;
        if (tag == Tag::erase_range) entry.end = next_field(input, max_key_bytes);
        break;
      default:
        fail_malformed("a record is of no known kind");
    }
    visit(entry);
  }
}

void add_record(Batch& batch, const Keyspace& keyspace, const BatchEntry& entry) {
  switch (entry.kind) {
    case BatchEntry::Kind::put:
      return batch.put(keyspace, entry.key, entry.value, entry.expires);
    case BatchEntry::Kind::erase:
      return batch.erase(keyspace, entry.key);
    case BatchEntry::Kind::erase_range:
      return batch.erase_range(keyspace, range_of(entry));
  }
}

}  // namespace mckv::replica
