#include "run/group.h"

#include "run/group_parser.h"

namespace mckv::detail {

namespace {

[[gnu::always_inline]] inline GroupMatch find_from(GroupParser& parser, std::string_view key) {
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

}  // namespace

bool Group::read(std::string_view bytes, std::uint64_t version, std::uint32_t place_salt,
                 const Unpacker* unpacker) {
  count_ = 0;
  if (version == first_format_version) [[unlikely]]
    return read_alone(bytes, place_salt);
  GroupParser parser;
  was_packed_ = !parser.open(bytes, place_salt);
  if (was_packed_ && !parser.open_packed(bytes, place_salt, unpacker, held_)) return false;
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
    keep(0, was_packed_ ? first_key : std::string_view(held_ = first_key));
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
  size_bytes_ = load<GroupHeader>(bytes.data()).size_bytes();
  return true;
}

bool Group::read_alone(std::string_view bytes, std::uint32_t place_salt) {
  const LogRecord record = LogRecord::within(bytes);
  if (!record || !is_point(record.kind()) || !record.intact(hash(record.key()), place_salt))
    return false;
  was_packed_ = false;
  held_.assign(default_prefix).append(record.key());
  std::construct_at(&records_[0], record.decoded().with_key(held_));
  count_ = 1;
  size_bytes_ = record.size_bytes();
  return true;
}

GroupMatch find_in_group(std::string_view bytes, std::uint32_t place_salt, std::string_view key) {
  GroupParser parser;
  return parser.open(bytes, place_salt) ? find_from(parser, key) : GroupMatch();
}

GroupMatch find_in_packed_group(std::string_view bytes, std::uint32_t place_salt,
                                std::string_view key, const Unpacker* unpacker,
                                std::string& scratch) {
  GroupParser parser;
  return parser.open_packed(bytes, place_salt, unpacker, scratch) ? find_from(parser, key)
                                                                  : GroupMatch();
}

}  // namespace mckv::detail
