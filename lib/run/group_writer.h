#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>
#include <string_view>

#include "record/key_buffer.h"
#include "run/group.h"

namespace mckv::detail {

/// Puts one group together at a time, in the caller's memory.
class GroupWriter {
 public:
  /// The size of a group with just `record`, at most.
  static std::size_t most_bytes(const Record& record) {
    constexpr std::size_t numbers_bytes = 8 + 3 + 3;
    return round_up(sizeof(GroupHeader) + numbers_bytes + record.key().size() +
                        record.value().size() + sizeof(WallTime),
                    record_alignment);
  }

  /// `room` has at least `most_bytes(first)`, and the slack after it may be written too. Others
  /// join while the group stays within `full_bytes`.
  void start(std::span<char> room, const Record& first, std::size_t full_bytes = max_group_bytes) {
    begin_ = room.data();
    limit_ = begin_ + std::min(room.size(), full_bytes);
    char* at = put_number(begin_ + sizeof(GroupHeader), first.timestamp());
    at = put_number(put_number(at, first.key().size()), first.value().size());
    first_ = first.with_key({at, first.key().size()});
    count_ = 1;
    entry_bytes_ = GroupEntry::least_bytes;
    key_bytes_ = 0;
    put_record(at, first, 0);
  }

  /// Returns false if `record` must start a group. A blob always does, so that an address names it.
  bool try_add(const Record& record) {
    const std::size_t count = count_;
    const std::string_view key = record.key();
    const std::size_t value_bytes =
        record.value().size() + (record.expires() != never ? sizeof(WallTime) : 0);
    const auto room_bytes = limit_ - at_ - static_cast<std::ptrdiff_t>(value_bytes);
    if (room_bytes < 0 || count == 0 || count == max_group_records || record.kind() == Kind::blob)
      return false;
    const std::size_t shared_bytes =
        std::min(common_prefix_bytes(key, first_.key()), GroupEntry::max_shared_bytes);
    const auto distance = static_cast<std::int64_t>(record.timestamp() - first_.timestamp());
    const auto signed_bits = static_cast<std::uint64_t>(distance ^ (distance >> 63)) * 2 + 1;
    const std::size_t entry_bytes = std::max<std::size_t>(
        entry_bytes_, (GroupEntry::distance_shift + std::bit_width(signed_bits) + 7) / 8);
    if (key.size() - shared_bytes + count * entry_bytes > static_cast<std::size_t>(room_bytes) ||
        ((key.size() - shared_bytes) | record.value().size()) > GroupEntry::max_part_bytes ||
        entry_bytes > sizeof(GroupEntry) || key_bytes_ + key.size() > max_group_key_bytes) {
      return false;
    }
    entries_[count] = {KindCode(record.kind(), record.expires()).bits() |
                       shared_bytes << GroupEntry::shared_shift |
                       (key.size() - shared_bytes) << GroupEntry::suffix_shift |
                       record.value().size() << GroupEntry::value_shift |
                       static_cast<std::uint64_t>(distance) << GroupEntry::distance_shift};
    count_ = count + 1;
    entry_bytes_ = entry_bytes;
    key_bytes_ += key.size();
    put_record(at_, record, shared_bytes);
    return true;
  }

  /// Of the group that is being written. It lasts until the next call.
  std::string_view last_key() {
    static_assert(KeyBuffer::slack_bytes >= group_slack_bytes);
    const std::size_t size_bytes = last_shared_bytes_ + last_suffix_.size();
    char* const to = last_key_.make_room(size_bytes);
    copy_short(to, first_.key().data(), last_shared_bytes_);
    copy_short(to + last_shared_bytes_, last_suffix_.data(), last_suffix_.size());
    return {to, size_bytes};
  }

  /// Returns the size of the group; 0 if none was started.
  std::size_t finish(std::uint32_t place_salt) {
    if (count_ == 0) return 0;
    const std::size_t entries_bytes = (count_ - 1) * entry_bytes_;
    const std::size_t size_bytes = round_up(used_bytes() + entries_bytes, record_alignment);
    store(at_, std::uint32_t{0});  // The padding.
    at_ = begin_ + size_bytes - entries_bytes;
    for (std::size_t i = 1; i < count_; ++i, at_ += entry_bytes_) store(at_, entries_[i]);
    store(begin_,
          GroupHeader{0, static_cast<std::uint16_t>(size_bytes / record_alignment),
                      static_cast<std::uint8_t>(std::exchange(count_, 0)),
                      static_cast<std::uint8_t>(entry_bytes_ << 4 |
                                                KindCode(first_.kind(), first_.expires()).bits())});
    store(begin_, checksum({begin_ + 4, size_bytes - 4}, place_salt));
    return size_bytes;
  }

 private:
  [[nodiscard]] std::size_t used_bytes() const { return static_cast<std::size_t>(at_ - begin_); }

  // These return where they end. A store through a member would have every other one loaded again.
  [[gnu::always_inline]] static char* put(char* at, std::string_view bytes) {
    const std::size_t size_bytes = bytes.size();
    const char* const from = bytes.data();
    if (size_bytes > 16) {
      std::memcpy(at, from, size_bytes);
    } else if (size_bytes >= 8) {
      store(at, load<std::uint64_t>(from));
      store(at + size_bytes - 8, load<std::uint64_t>(from + size_bytes - 8));
    } else if (size_bytes >= 4) {
      store(at, load<std::uint32_t>(from));
      store(at + size_bytes - 4, load<std::uint32_t>(from + size_bytes - 4));
    } else if (size_bytes != 0) {
      for (const std::size_t i : {std::size_t{0}, size_bytes / 2, size_bytes - 1}) at[i] = from[i];
    }
    return at + size_bytes;
  }
  static char* put_number(char* at, std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) *at++ = static_cast<char>(value | 0x80);
    *at++ = static_cast<char>(value);
    return at;
  }
  [[gnu::always_inline]] void put_record(char* at, const Record& record, std::size_t shared_bytes) {
    const auto [kind, key, value, expires] = record.entry();
    const std::string_view suffix(key.data() + shared_bytes, key.size() - shared_bytes);
    last_shared_bytes_ = shared_bytes;
    last_suffix_ = {at, suffix.size()};
    at = put(put(at, suffix), value);
    at_ = expires == never ? at : put(at, bytes_of(expires));
  }

  char* begin_ = nullptr;
  char* at_ = nullptr;
  char* limit_ = nullptr;
  Record first_;  // Its value is not kept.
  std::size_t count_ = 0;
  std::size_t entry_bytes_ = 0;
  std::size_t key_bytes_ = 0;
  std::size_t last_shared_bytes_ = 0;
  std::string_view last_suffix_;
  KeyBuffer last_key_;
  std::array<GroupEntry, max_group_records> entries_{};
};

}  // namespace mckv::detail
