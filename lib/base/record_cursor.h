// Walking records in key order, from one source or from many at once.
#pragma once

#include <optional>
#include <string_view>
#include <vector>

#include "base/key.h"
#include "base/record.h"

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

/// One source of records. Forwards, the copies of a key come newest first.
class RecordCursor {
 public:
  /// None once the walk has ended.
  [[nodiscard]] Record record() const { return record_; }
  [[nodiscard]] std::string_view key() const { return key_; }
  /// Moves on in the direction of the last seek.
  virtual void step() = 0;
  /// Moves past all copies of the key, however many. Returns the newest that is no newer than `at`,
  /// unless `step` has passed it.
  virtual Record pass_key(Timestamp at) = 0;

 protected:
  RecordCursor() = default;
  RecordCursor(const RecordCursor&) = default;
  RecordCursor& operator=(const RecordCursor&) = default;
  ~RecordCursor() = default;

  void settle_on(Record record) {
    record_ = record;
    if (record) key_ = record.key();
  }

 private:
  Record record_;
  std::string_view key_;
};

/// Cursors in the order of their records. There are few, and the first often stays first, so a
/// sorted array beats a heap.
template <class Source>
class MergeQueue {
 public:
  void reset(bool forward) {
    sources_.clear();
    sign_ = forward ? 1 : -1;
  }
  void reserve(std::size_t count) { sources_.reserve(count); }
  void add(Source& source) {
    sources_.push_back(&source);
    reorder();
  }

  [[nodiscard]] bool empty() const { return sources_.empty(); }
  [[nodiscard]] Source& first() const { return *sources_.back(); }
  /// Null if there is only the first.
  [[nodiscard]] Source* second() const {
    return sources_.size() < 2 ? nullptr : sources_[sources_.size() - 2];
  }

  /// Call after moving the first.
  void reorder() {
    Source* moved = sources_.back();
    if (!moved->record()) return sources_.pop_back();
    std::size_t at = sources_.size() - 1;
    for (; at > 0 && precedes(*sources_[at - 1], *moved); --at) sources_[at] = sources_[at - 1];
    sources_[at] = moved;
  }

 private:
  [[nodiscard]] bool precedes(const Source& a, const Source& b) const {
    const int order = compare_keys(a.key(), b.key()) * sign_;
    return order != 0 ? order < 0 : a.record().timestamp() > b.record().timestamp();
  }

  std::vector<Source*> sources_;  // Last to first.
  int sign_ = 1;
};

}  // namespace mckv::detail
