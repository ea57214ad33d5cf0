#include "run/group.h"

#include <cstring>

namespace mckv::detail {
namespace {

/// Takes a group apart, one record at a time. It trusts no length, even under a good checksum.
class GroupParser {
 public:
  /// Returns whether the group is intact. It is then at the first record.
  [[gnu::always_inline]] bool open(std::string_view bytes, std::uint32_t place_salt) {
    if (bytes.size() < sizeof header) return false;
    header = load<GroupHeader>(bytes.data());
    const std::size_t size_bytes = header.size_bytes();
    const std::size_t entries_bytes = (header.count - std::size_t{1}) * header.entry_bytes();
    if (header.count == 0 || header.count > max_group_records ||
        header.entry_bytes() < GroupEntry::least_bytes ||
        header.entry_bytes() > sizeof(GroupEntry) || size_bytes > bytes.size() ||
        size_bytes < sizeof header + entries_bytes ||
        header.checksum != checksum({bytes.data() + 4, size_bytes - 4}, place_salt)) {
      return false;
    }
    at_ = bytes.data() + sizeof header;
    entry_ = end_ = bytes.data() + size_bytes - entries_bytes;
    timestamp = first_timestamp_ = number();
    const std::size_t key_bytes = number();
    const std::size_t value_bytes = number();
    if (at_ > end_ || !take(KindCode(header.form), key_bytes, value_bytes)) return false;
    first_key = entry.key;
    return true;
  }

  /// To the next record, of which there must be one. Returns whether it is well formed.
  [[gnu::always_inline]] bool next() {
    const GroupEntry stored{load<std::uint64_t>(entry_)};
    entry_ += header.entry_bytes();
    const std::size_t unused_bits = 64 - 8 * header.entry_bytes();
    const std::int64_t distance = static_cast<std::int64_t>(stored.bits << unused_bits) >>
                                  (unused_bits + GroupEntry::distance_shift);
    timestamp = first_timestamp_ + static_cast<Timestamp>(distance);
    shared_bytes = stored.shared_bytes();
    return take(KindCode(stored.bits), stored.suffix_bytes(), stored.value_bytes()) &&
           shared_bytes <= first_key.size() && entry.kind != Kind::blob;
  }

  GroupHeader header{};
  std::string_view first_key;
  std::size_t shared_bytes = 0;
  Entry entry{};  ///< Its key is only what follows the shared bytes.
  Timestamp timestamp = 0;

 private:
  /// Of up to 56 bits. Three of them read less than the slack past the header.
  std::uint64_t number() {
    std::uint64_t value = 0;
    for (unsigned shift = 0; shift < 56; shift += 7) {
      const auto byte = static_cast<std::uint8_t>(*at_++);
      value |= std::uint64_t{byte & 0x7fU} << shift;
      if (byte < 0x80) break;
    }
    return value;
  }

  [[gnu::always_inline]] bool take(KindCode code, std::size_t key_bytes, std::size_t value_bytes) {
    const std::size_t size_bytes =
        key_bytes + value_bytes + (code.expires() ? sizeof(WallTime) : 0);
    if (size_bytes > static_cast<std::size_t>(end_ - at_)) return false;
    entry = {code.kind(),
             {at_, key_bytes},
             {at_ + key_bytes, value_bytes},
             code.expires() ? load<WallTime>(at_ + key_bytes + value_bytes) : never};
    at_ += size_bytes;
    return is_point(entry.kind);
  }

  const char* at_ = nullptr;
  const char* end_ = nullptr;
  const char* entry_ = nullptr;
  Timestamp first_timestamp_ = 0;
};

/// It may read and write up to the slack past the end.
[[gnu::always_inline]] inline void copy_short(char* to, const char* from, std::size_t size_bytes) {
  if (size_bytes <= group_slack_bytes) [[likely]] {
    std::memcpy(to, from, group_slack_bytes);
  } else {
    std::memcpy(to, from, size_bytes);
  }
}

}  // namespace

bool Group::read(std::string_view bytes, std::uint64_t version, std::uint32_t place_salt) {
  count_ = 0;
  if (version == first_format_version) [[unlikely]]
    return read_alone(bytes, place_salt);
  GroupParser parser;
  if (!parser.open(bytes, place_salt)) return false;
  const auto keep = [&](std::size_t index, std::string_view key) {
    const Entry& entry = parser.entry;
    std::construct_at(&records_[index], Entry{entry.kind, key, entry.value, entry.expires},
                      parser.timestamp);
  };
  const std::string_view first_key = parser.first_key;
  if (first_key.size() <= short_key_bytes) {
    copy_short(keys_.data(), first_key.data(), first_key.size());
    keep(0, {keys_.data(), first_key.size()});
  } else {
    keep(0, long_key_ = first_key);
  }
  std::size_t used_bytes = std::min(first_key.size(), short_key_bytes);
  for (std::size_t index = 1; index < parser.header.count; ++index) {
    if (!parser.next()) return false;
    const std::string_view suffix = parser.entry.key;
    const std::size_t key_bytes = parser.shared_bytes + suffix.size();
    char* const key = keys_.data() + used_bytes;
    if ((used_bytes += key_bytes) > short_key_bytes + max_group_key_bytes) return false;
    copy_short(key, first_key.data(), parser.shared_bytes);
    copy_short(key + parser.shared_bytes, suffix.data(), suffix.size());
    keep(index, {key, key_bytes});
  }
  count_ = parser.header.count;
  size_bytes_ = parser.header.size_bytes();
  return true;
}

bool Group::read_alone(std::string_view bytes, std::uint32_t place_salt) {
  const LogRecord record = LogRecord::within(bytes);
  if (!record || !is_point(record.kind()) || !record.intact(hash(record.key()), place_salt))
    return false;
  long_key_.assign(default_prefix).append(record.key());
  std::construct_at(&records_[0], record.decoded().with_key(long_key_));
  count_ = 1;
  size_bytes_ = record.size_bytes();
  return true;
}

GroupMatch find_in_group(std::string_view bytes, std::uint32_t place_salt, std::string_view key) {
  GroupParser parser;
  if (!parser.open(bytes, place_salt)) return {};
  const std::size_t matched_bytes = common_prefix_bytes(key, parser.first_key);
  for (std::size_t index = 0;;) {
    const Entry& entry = parser.entry;
    const std::size_t shared_bytes = parser.shared_bytes;
    if (shared_bytes + entry.key.size() == key.size() && shared_bytes <= matched_bytes &&
        (entry.key.empty() || entry.key.back() == key.back()) &&
        key_equal(entry.key, {key.data() + shared_bytes, entry.key.size()})) {
      return {{{entry.kind, key, entry.value, entry.expires}, parser.timestamp}, index, true};
    }
    if (++index == parser.header.count) return {{}, 0, true};
    if (!parser.next()) return {};
  }
}

}  // namespace mckv::detail
