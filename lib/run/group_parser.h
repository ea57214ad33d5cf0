#pragma once

#include <cstring>

#include "run/group.h"

namespace mckv::detail {

/// Takes a group apart, one record at a time. It trusts no length, even under a good checksum.
class GroupParser {
 public:
  /// Returns whether the group is intact, and not packed. It is then at the first record.
  [[gnu::always_inline]] bool open(std::string_view bytes, std::uint32_t place_salt) {
    return verify(bytes, place_salt) && !header.is_packed() && enter(bytes.data());
  }
  /// The same for a packed group, which it unpacks in `room`. The `header` is then that of the
  /// unpacked one.
  bool open_packed(std::string_view bytes, std::uint32_t place_salt, const Unpacker* unpacker,
                   std::string& room);

  /// Back to the first record of a group that is open. Returns whether that is well formed.
  [[gnu::always_inline]] bool rewind() {
    at_ = begin_ + sizeof header;
    entry_ = end_;
    shared_bytes = 0;
    timestamp = first_timestamp_ = number();
    const std::size_t own_bytes = number();
    const std::size_t value_bytes = number();
    if (at_ > end_ || !take(KindCode(header.form), own_bytes, value_bytes)) return false;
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

  [[nodiscard]] std::size_t key_bytes() const { return shared_bytes + entry.key.size(); }

  GroupHeader header{};
  std::string_view first_key;
  std::size_t shared_bytes = 0;
  Entry entry{};  ///< Its key is only what follows the shared bytes.
  Timestamp timestamp = 0;

 private:
  [[gnu::always_inline]] bool verify(std::string_view bytes, std::uint32_t place_salt) {
    if (bytes.size() < sizeof header) return false;
    header = load<GroupHeader>(bytes.data());
    const std::size_t size_bytes = header.size_bytes();
    return size_bytes >= sizeof header && size_bytes <= bytes.size() && header.count != 0 &&
           header.count <= max_group_records && header.entry_bytes() >= GroupEntry::least_bytes &&
           header.entry_bytes() <= sizeof(GroupEntry) &&
           header.checksum == checksum({bytes.data() + 4, size_bytes - 4}, place_salt);
  }

  [[gnu::always_inline]] bool enter(const char* group) {
    const std::size_t entries_bytes = header.entries_bytes();
    if (header.size_bytes() < sizeof header + entries_bytes) return false;
    begin_ = group;
    end_ = begin_ + header.size_bytes() - entries_bytes;
    return rewind();
  }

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

  [[gnu::always_inline]] bool take(KindCode code, std::size_t own_bytes, std::size_t value_bytes) {
    const std::size_t size_bytes =
        own_bytes + value_bytes + (code.expires() ? sizeof(WallTime) : 0);
    if (size_bytes > static_cast<std::size_t>(end_ - at_)) return false;
    entry = {code.kind(),
             {at_, own_bytes},
             {at_ + own_bytes, value_bytes},
             code.expires() ? load<WallTime>(at_ + own_bytes + value_bytes) : never};
    at_ += size_bytes;
    return is_point(entry.kind);
  }

  const char* begin_ = nullptr;
  const char* at_ = nullptr;
  const char* end_ = nullptr;
  const char* entry_ = nullptr;
  Timestamp first_timestamp_ = 0;
};

}  // namespace mckv::detail
