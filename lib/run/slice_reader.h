#pragma once

#include <string_view>

#include "run/readahead.h"

namespace mckv::detail {

/// Walks the records of a slice, which must outlive it, a group at a time. For one thread. A key
/// that it is given must not view one of its own records.
class SliceReader {
 public:
  SliceReader() = default;
  explicit SliceReader(const Slice& slice) { open(slice); }
  /// It is then at the slice's end.
  void open(const Slice& slice) {
    slice_ = &slice;
    group_address_ = 0;
    record_ = nullptr;
    fetched_ = 0;
    readahead_ = {};
  }

  /// Null at the end. It lasts until the reader moves.
  [[nodiscard]] const Record* record() const { return record_; }
  [[nodiscard]] Position position() const {
    return record_ == nullptr ? slice_->end() : position_of(group_address_, index());
  }
  [[nodiscard]] bool is_at_first() const { return record_ == first_; }
  [[nodiscard]] bool was_packed() const { return group_.was_packed(); }
  /// Where the record's group lies.
  [[nodiscard]] const char* place() const { return slice_->bytes_from(group_address_).data(); }

  void move_to(Position position);
  /// To the first record whose key is not less than `key`.
  void seek(std::string_view key) {
    KeyIndex::Descent descent;
    slice_->descend(key, descent);
    const std::size_t block = Slice::block_for(descent.finish(key));
    std::ignore = slice_->run().block(block);
    seek(key, slice_->group_for(key, block));
  }
  /// The same, given `Slice::group_for`.
  void seek(std::string_view key, Address group);

  void next() {
    if (!next_in_group()) next_group();
  }
  /// The records from the current one up to this lie side by side.
  [[nodiscard]] const Record* last_read() const { return last_; }
  /// To the record after one of those.
  void next_after(const Record* record) {
    record_ = record;
    next();
  }
  /// Returns false, and stays, if the next record has not been read yet.
  bool next_in_group() noexcept {
    if (record_ == last_) return false;
    ++record_;
    return true;
  }
  /// Returns false, and stays, at the first record.
  bool previous();

  /// On to the first record that is not a copy of `key` newer than `at`.
  void pass_copies(std::string_view key, Timestamp at);
  /// On to the first record in `keys` that is newer than `since`, or null. Only the chunks that
  /// hold a newer copy are read.
  const Record* find_newer(const Range& keys, Timestamp since);
  /// From a copy of `key` back to its newest.
  void rewind_copies(std::string_view key);

 private:
  static constexpr std::size_t most_fetch_bytes = 3 * kib;

  [[nodiscard]] std::size_t index() const {
    return static_cast<std::size_t>(record_ - group_.records().data());
  }
  [[nodiscard]] Address following_group() const {
    return slice_->after(group_address_, group_.size_bytes());
  }
  void load(Address address);
  void next_group();

  const Slice* slice_ = nullptr;
  const Record* record_ = nullptr;
  const Record* first_ = nullptr;  // Of the slice, if that is in the group.
  const Record* last_ = nullptr;   // Of the group's records that are in the slice.
  Address group_address_ = 0;
  Address fetched_ = 0;  // The cache has been asked for all before this.
  Readahead readahead_;
  Group group_;
};

}  // namespace mckv::detail
