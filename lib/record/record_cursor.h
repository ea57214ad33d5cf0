// Walking records in key order, from one source or from many at once.
#pragma once

#include <memory_resource>
#include <string_view>
#include <vector>

#include "base/immovable.h"
#include "record/key_index.h"
#include "record/record.h"

namespace mckv::detail {

/// How far a walk must go from its start to a key. Of two keys, that with the lesser distance comes
/// first; equal ones decide nothing. It needs only a few bytes of the key, from where that parts
/// from the start, and with fewer it is a lower bound.
using Distance = std::uint64_t;
inline constexpr Distance likely_at_start = 0;
inline constexpr Distance perhaps_at_start = 1;
inline constexpr Distance out_of_reach = UINT64_MAX;

/// `onwards` is the key's head after the bytes that it shares, inverted for a walk backwards.
constexpr Distance distance_of(std::size_t shared_bytes, std::uint64_t onwards) {
  constexpr unsigned length_bits = 20;
  static_assert(max_key_bytes < std::size_t{1} << (length_bits - 2));
  return ((Distance{1} << (length_bits - 1)) - shared_bytes) << (64 - length_bits) |
         onwards >> length_bits;
}

/// A place between keys, and a direction to walk from it.
struct Start {
  /// Forwards from the first key that is not less than `key`.
  static Start at(std::string_view key) { return {key, true}; }
  /// Backwards from the last key that is less than `key`; from the last of all if there is none.
  static Start before(KeyOrNone key) { return {key, false}; }

  /// Whether the first key that this could reach lies below `bound`.
  [[nodiscard]] bool below(std::string_view bound) const {
    return key && compare_keys(*key, bound) < static_cast<int>(!forward);
  }

  /// Of a key, or a bound, that does not lie behind the start.
  [[nodiscard]] Distance distance_to(std::string_view other) const {
    if (!key) return perhaps_at_start;
    const std::size_t shared_bytes = common_prefix_bytes(*key, other);
    if (shared_bytes == (*key).size() && shared_bytes == other.size()) return likely_at_start;
    const std::uint64_t head = key_head(other, shared_bytes);
    return distance_of(shared_bytes, forward ? head : ~head);
  }

  [[no_unique_address]] KeyOrNone key;
  bool forward = true;
};

/// One source of records: for each of its keys, the newest copy that one instant sees.
///
/// It comes to its start in stages, those that need it being given that same start. A stage reads
/// one thing that is seldom in the cache, and says beforehand where that lies, so that many cursors
/// can wait for memory together.
class RecordCursor : Immovable {
 public:
  /// The size of a block of either kind of index.
  static constexpr std::size_t block_bytes = 4 * line_bytes;

  /// The search of its fences, which it begins when it is made. Whoever starts it takes the steps.
  KeyIndex::Descent& descent() { return descent_; }
  /// Returns the block that `aim` reads, if any.
  virtual const void* locate() = 0;
  /// Its first record is no nearer than this. It seldom reads a record, and does not verify the
  /// block.
  virtual Distance aim(const Start& start) = 0;
  /// Returns the first bytes that `land` reads, if any. It may be left out.
  virtual std::string_view landing(const Start& start) = 0;
  /// If there was a block, verifies it, while those bytes come. Nothing that `aim` said counts
  /// before this.
  virtual void verify() {}
  virtual void land(const Start& start) = 0;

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
  KeyIndex::Descent descent_;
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

  /// All of the keys that it will meet start with the same `prefix_bytes`.
  void reset(bool forward, std::size_t count, std::size_t prefix_bytes) {
    places_.clear();
    places_.reserve(count);
    flip_ = forward ? 0 : UINT64_MAX;
    prefix_bytes_ = prefix_bytes;
  }
  void clear() noexcept { places_.clear(); }
  void add(Source& source) {
    places_.push_back({0, &source, false});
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
  [[gnu::always_inline]] void reorder() noexcept {
    Place* at = &places_.back();
    Source* const moved = at->source;
    const Record* const record = moved->record();
    if (record == nullptr) return places_.pop_back();
    const std::uint64_t head = key_head(record->key(), prefix_bytes_) ^ flip_;
    if (at != places_.data() && at[-1].head <= head) return sink(head);
    *at = {head, moved, false};
  }

 private:
  void sink(std::uint64_t head) noexcept {
    Place* at = &places_.back();
    Source* const moved = at->source;
    const Record* const record = moved->record();
    for (; at != places_.data() && at[-1].head <= head; --at) {
      *at = at[-1];
      if (at->head != head) [[likely]]
        continue;
      const Record& other = *at->source->record();
      const int order = compare_keys(record->key(), other.key()) * (flip_ == 0 ? 1 : -1);
      if (order < 0 || (order == 0 && record->timestamp() > other.timestamp())) {
        *at = {head, moved, order == 0};
        return;
      }
      at->tied |= order == 0;
    }
    *at = {head, moved, false};
  }

  struct Place {
    std::uint64_t head;
    Source* source;
    bool tied;  ///< With the next.
  };

  std::pmr::vector<Place> places_;  // Last to first.
  std::uint64_t flip_ = 0;
  std::size_t prefix_bytes_ = 0;
};

}  // namespace mckv::detail
