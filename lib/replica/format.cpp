#include "replica/format.h"

#define XXH_INLINE_ALL
#include <xxhash.h>

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>

#include "replica/failure.h"

namespace mckv::replica {
namespace {

static_assert(std::endian::native == std::endian::little);

constexpr std::uint32_t format_version = 1;

enum class Tag : char { keyspace = 1, put, put_until, erase, erase_range, erase_to_last };

struct Header {
  std::uint64_t checksum;
  std::uint32_t version;
  MessageType type;
  std::uint64_t index;
  std::uint64_t records_bytes;
};
static_assert(sizeof(Header) == 32);

std::uint64_t checksum_of(std::string_view message) {
  message.remove_prefix(sizeof Header::checksum);
  return XXH3_64bits(message.data(), message.size());
}

template <class Number>
void append_number(std::string& bytes, Number number) {
  const auto digits = std::bit_cast<std::array<char, sizeof number>>(number);
  bytes.append(digits.data(), digits.size());
}

[[noreturn]] void fail_malformed(const char* fault) {
  fail(Code::corruption, std::string("it is malformed: ") + fault);
}

/// Takes from the front of some bytes, and never reads beyond them.
class Input {
 public:
  explicit Input(std::string_view bytes) : rest_(bytes) {}

  [[nodiscard]] bool empty() const { return rest_.empty(); }
  std::string_view bytes(std::size_t size_bytes) {
    if (size_bytes > rest_.size()) fail_malformed("it ends too soon");
    return std::exchange(rest_, rest_.substr(size_bytes)).substr(0, size_bytes);
  }
  template <class Plain>
  Plain plain() {
    Plain value{};
    std::memcpy(&value, bytes(sizeof value).data(), sizeof value);
    return value;
  }
  std::string_view field(std::size_t limit_bytes) {
    const auto size_bytes = plain<std::uint32_t>();
    if (size_bytes > limit_bytes) fail_malformed("a key or a value is too long");
    return bytes(size_bytes);
  }

 private:
  std::string_view rest_;
};

Tag tag_of(const BatchEntry& entry) {
  if (entry.kind == BatchEntry::Kind::erase) return Tag::erase;
  if (entry.kind == BatchEntry::Kind::put)
    return entry.expires == Time::max() ? Tag::put : Tag::put_until;
  return entry.end ? Tag::erase_range : Tag::erase_to_last;
}

}  // namespace

void RecordWriter::add(const BatchEntry& entry) {
  enter(entry.keyspace);
  const Tag tag = tag_of(entry);
  append_number(bytes_, tag);
  add_field(entry.key, max_key_bytes, "a key");
  if (entry.kind == BatchEntry::Kind::put) add_field(entry.value, max_value_bytes, "a value");
  if (tag == Tag::put_until) append_number(bytes_, entry.expires.time_since_epoch().count());
  if (tag == Tag::erase_range) add_field(*entry.end, max_key_bytes, "a key");
}

std::string RecordWriter::finish() && {
  enter("");
  return std::move(bytes_);
}

void RecordWriter::enter(std::string_view keyspace) {
  if (keyspace == keyspace_) return;
  append_number(bytes_, Tag::keyspace);
  add_field(keyspace, max_key_bytes, "a keyspace's name");
  keyspace_ = keyspace;
}

void RecordWriter::add_field(std::string_view field, std::size_t limit_bytes, const char* what) {
  if (field.size() > limit_bytes) {
    fail(Code::invalid_argument, what + (" of " + std::to_string(field.size())) +
                                     " bytes is over the limit of " + std::to_string(limit_bytes));
  }
  append_number(bytes_, static_cast<std::uint32_t>(field.size()));
  bytes_.append(field);
}

void read_records(std::string_view records, const std::function<void(const BatchEntry&)>& visit) {
  std::string_view keyspace;
  for (Input input(records); !input.empty();) {
    const auto tag = input.plain<Tag>();
    BatchEntry entry{.keyspace = keyspace, .key = input.field(max_key_bytes)};
    switch (tag) {
      case Tag::keyspace:
        keyspace = entry.key;
        continue;
      case Tag::put:
      case Tag::put_until:
        entry.value = input.field(max_value_bytes);
        if (tag == Tag::put_until) entry.expires = Time(Time::duration(input.plain<Time::rep>()));
        break;
      case Tag::erase:
        entry.kind = BatchEntry::Kind::erase;
        break;
      case Tag::erase_range:
      case Tag::erase_to_last:
        entry.kind = BatchEntry::Kind::erase_range;
        if (tag == Tag::erase_range) entry.end = input.field(max_key_bytes);
        break;
      default:
        fail_malformed("a record is of no known kind");
    }
    visit(entry);
  }
}

std::size_t Message::size_bytes() const { return sizeof(Header) + (records.size() + 7) / 8 * 8; }

void Message::write(char* to) const {
  Header header{0, format_version, type, index, records.size()};
  std::memcpy(to, &header, sizeof header);
  std::fill(std::ranges::copy(records, to + sizeof header).out, to + size_bytes(), 0);
  header.checksum = checksum_of({to, size_bytes()});
  std::memcpy(to, &header, sizeof header);
}

Message Message::read(MessageType type, std::string_view bytes) {
  Input input(bytes);
  const auto header = input.plain<Header>();
  if (header.checksum != checksum_of(bytes)) fail(Code::corruption, "it fails its checksum");
  if (header.version != format_version) {
    fail(Code::unsupported,
         "it has format " + std::to_string(header.version) + ", which needs a later mckv");
  }
  if (header.type != type) fail_malformed("it is of the wrong type");
  const Message message{type, header.index, input.bytes(header.records_bytes)};
  if (message.size_bytes() != bytes.size()) fail_malformed("it goes on past its end");
  return message;
}

}  // namespace mckv::replica
