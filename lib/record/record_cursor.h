// Walking records in key order, from one source or from many at once.
#pragma once

#include <memory_resource>
#include <optional>
#include <string_view>
#include <vector>

#include "base/immovable.h"
#include "record/key.h"
#include "record/record.h"

namespace mckv::detail {

/// A place between keys, and a direction to walk from it.
struct Start {
  /// Forwards from the first key that is not less than `key`.
  static Start at(std::string_view key) { return {key, true}; }
  /// Backwards from the last key that is less than `key`; from the last of all if there is none.
  static Start before(std::optional<std::string_view> key) { return {key, false}; }

  /// Whether the first key that this could reach lies below `bound`.
  [[nodiscard]] bool below(std::string_view bound) const {
    return key && compare_keys(*key, bound) < static_cast<int>(!forward);
  }

  std::optional<std::string_view> key;
  bool forward = true;
};

/// One source of records: for each of its keys, the newest copy that one instant sees.
class RecordCursor : Immovable {
 public:
  /// Null once the walk has ended. It lasts until the cursor moves.
  [[nodiscard]] const Record* record() const { return record_; }
  [[nodiscard]] std::string_view key() const { return record_->key(); }
  /// To the next key in the direction of the walk.
  virtual void step() = 0;
  /// The same if the next record has been read already. Returns whether it moved.
  bool step_in_memory() noexcept {
    if (record_ == last_) return false;
    ++record_;
    return true;
  }

 protected:
  RecordCursor() = default;
  ~RecordCursor() = default;

  void settle_on(const Record* record) { record_ = last_ = record; }
  /// The walk goes on through the records that lie after it, up to `last`.
  void settle_on(const Record* record, const Record* last) {
    record_ = record;
    last_ = last;
  }

 private:
  const Record* record_ = nullptr;
  const Record* last_ = nullptr;
};

/// Cursors in the order of their records, the newer first of two with one key. There are few, and
/// the first often stays first, so a sorted array beats a heap.
template <class Source>
class MergeQueue {
 public:
  explicit MergeQueue(std::pmr::memory_resource* memory = std::pmr::new_delete_resource())
      : places_(memory) {}

  void reset(bool forward, std::size_t count) {
    places_.clear();
    places_.reserve(count);
    sign_ = forward ? 1 : -1;
  }
  void add(Source& source) {
    places_.push_back({&source, false});
    reorder();
  }

  [[nodiscard]] bool empty() const { return places_.empty(); }
  [[nodiscard]] Source& first() const { return *places_.back().source; }
  /// Null if there is only the first.
  [[nodiscard]] Source* second() const {
    return places_.size() < 2 ? nullptr : places_[places_.size() - 2].source;
  }
  /// Whether the second has the key of the first.
  [[nodiscard]] bool is_tied() const { return places_.back().tied; }

  /// Call after moving the first.
  void reorder() noexcept {
    Place* at = &places_.back();
    Source* const moved = at->source;
    const Record* const record = moved->record();
    if (record == nullptr) return places_.pop_back();
    for (; at != places_.data(); --at) {
      const Record& other = *at[-1].source->record();
      const int order = compare_keys(record->key(), other.key()) * sign_;
      if (order < 0 || (order == 0 && record->timestamp() > other.timestamp())) {
        *at = {moved, order == 0};
        return;
      }
      *at = {at[-1].source, at[-1].tied || order == 0};
    }
    *at = {moved, false};
  }

 private:
  struct Place {
    Source* source;
    bool tied;  ///< With the next.
  };

  std::pmr::vector<Place> places_;  // Last to first.
  int sign_ = 1;
};

}  // namespace mckv::detail
