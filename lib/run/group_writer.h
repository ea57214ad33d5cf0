#pragma once

#include <algorithm>
#include <array>
#include <bit>
#include <cstring>
#include <span>
#include <string>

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

  /// `room` has at least `most_bytes(first)`, and the slack after it may be written too.
  void start(std::span<char> room, const Record& first) {
    begin_ = room.data();
    limit_bytes_ = std::min(room.size(), max_group_bytes);
    at_ = begin_ + sizeof(GroupHeader);
    put_number(first.timestamp());
    put_number(first.key().size());
    put_number(first.value().size());
    first_ = first.with_key({at_, first.key().size()});
    put_record(first, 0);
    count_ = 1;
    entry_bytes_ = GroupEntry::least_bytes;
    key_bytes_ = 0;
  }

  /// Returns false if `record` must start a group. A blob always does, so that an address names it.
  bool try_add(const Record& record) {
    if (count_ == 0 || count_ == max_group_records || record.kind() == Kind::blob) return false;
    const std::string_view key = record.key();
    const std::size_t shared_bytes =
        std::min(common_prefix_bytes(key, first_.key()), GroupEntry::max_shared_bytes);
    const auto distance = static_cast<std::int64_t>(record.timestamp() - first_.timestamp());
    const auto magnitude = static_cast<std::uint64_t>(distance < 0 ? ~distance : distance);
    const std::size_t entry_bytes = std::max<std::size_t>(
        entry_bytes_, (GroupEntry::distance_shift + 1 + std::bit_width(magnitude) + 7) / 8);
    const KindCode code(record.kind(), record.expires());
    const std::size_t size_bytes = used_bytes() + key.size() - shared_bytes +
                                   record.value().size() + (code.expires() ? sizeof(WallTime) : 0);
    if (size_bytes + count_ * entry_bytes > limit_bytes_ || entry_bytes > sizeof(GroupEntry) ||
        key_bytes_ + key.size() > max_group_key_bytes) {
      return false;
    }
    entries_[count_++] = {code.bits() | shared_bytes << GroupEntry::shared_shift |
                          (key.size() - shared_bytes) << GroupEntry::suffix_shift |
                          record.value().size() << GroupEntry::value_shift |
                          static_cast<std::uint64_t>(distance) << GroupEntry::distance_shift};
    entry_bytes_ = entry_bytes;
    key_bytes_ += key.size();
    put_record(record, shared_bytes);
    return true;
  }

  /// Of the group that is being written. It lasts until the next call.
  const std::string& last_key() {
    return last_key_.assign(first_.key().substr(0, last_shared_bytes_)).append(last_suffix_);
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

  void put(std::string_view bytes) {
    if (!bytes.empty()) std::memcpy(at_, bytes.data(), bytes.size());
    at_ += bytes.size();
  }
  void put_number(std::uint64_t value) {
    for (; value >= 0x80; value >>= 7) *at_++ = static_cast<char>(value | 0x80);
    *at_++ = static_cast<char>(value);
  }
  void put_record(const Record& record, std::size_t shared_bytes) {
    last_shared_bytes_ = shared_bytes;
    last_suffix_ = {at_, record.key().size() - shared_bytes};
    put(record.key().substr(shared_bytes));
    put(record.value());
    if (record.expires() != never) put(bytes_of(record.expires()));
  }

  char* begin_ = nullptr;
  char* at_ = nullptr;
  std::size_t limit_bytes_ = 0;
  Record first_;  // Its value is not kept.
  std::size_t count_ = 0;
  std::size_t entry_bytes_ = 0;
  std::size_t key_bytes_ = 0;
  std::size_t last_shared_bytes_ = 0;
  std::string_view last_suffix_;
  std::string last_key_;
  std::array<GroupEntry, max_group_records> entries_{};
};

}  // namespace mckv::detail
