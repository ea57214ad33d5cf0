// The contents of the root: records in DRAM in the order they were written, and a hash index.
//
// One thread appends at a time, and any number read meanwhile. Nothing that has been appended
// changes. A reader names a timestamp and ignores newer records, so a write becomes visible, all
// at once, when the store's clock passes it.
#pragma once

#include <atomic>
#include <cstdint>
#include <span>
#include <vector>

#include "base/mapping.h"
#include "base/record.h"
#include "root/memory_cache.h"
#include "root/update.h"

namespace mckv::detail {

class AppendArray {
 public:
  /// Holds `capacity_bytes`, and has room for `first` however many records that is. Checksums are
  /// salted for the log `log_id`, which is an image of the array.
  AppendArray(MemoryCache& cache, std::size_t capacity_bytes, const Demand& first,
              std::uint64_t log_id);
  AppendArray(const AppendArray&) = delete;
  AppendArray& operator=(const AppendArray&) = delete;
  ~AppendArray() { cache_.exchange(std::move(memory_)); }

  // For the thread that appends.

  [[nodiscard]] bool has_room(const Demand& demand) const {
    return end_bytes_ + demand.size_bytes <= capacity_bytes_ &&
           keys_ + demand.records <= max_keys_ && ranges().size() + demand.ranges <= ranges_.size();
  }
  [[nodiscard]] bool half_full() const {
    return 2 * end_bytes_ > capacity_bytes_ || 2 * keys_ > max_keys_;
  }
  /// Timestamps must be consecutive. `flags` are those of `RecordHeader`.
  void append(const Update& update, Timestamp timestamp, std::uint64_t flags) noexcept;
  /// The next record will start a line of its own.
  void skip_to_line() noexcept { end_bytes_ = round_up(end_bytes_, line_bytes); }
  /// Lets `published_bytes` cover what has been appended. Call it before moving the clock.
  void publish() noexcept { published_bytes_.store(end_bytes_, std::memory_order_release); }
  [[nodiscard]] std::size_t end_bytes() const { return end_bytes_; }
  [[nodiscard]] std::size_t records() const { return records_; }
  /// The newest record's; 0 if there is none.
  [[nodiscard]] Timestamp last_timestamp() const {
    return records_ == 0 ? 0 : first_timestamp_ + records_ - 1;
  }

  // For any thread.

  /// The newest copy of `key` that is no newer than `at`.
  [[nodiscard]] Copy find(const HashedKey& key, Timestamp at) const;
  /// The two misses of a `find`, to be started ahead of it: its line of the index, and what that
  /// line leads to, if anything.
  [[nodiscard]] const void* first_line(std::uint64_t key_hash) const {
    return &slots_[home_slot(key_hash)];
  }
  [[nodiscard]] const char* likely_record(std::uint64_t key_hash) const;
  /// The bytes of the records that are their key's newest and have a value. Relaxed: an estimate.
  [[nodiscard]] std::size_t live_bytes() const {
    return live_bytes_.load(std::memory_order_relaxed);
  }

  [[nodiscard]] std::size_t capacity_bytes() const { return capacity_bytes_; }
  /// Whole writes lie below this. Acquire pairs with the release in publish().
  [[nodiscard]] std::size_t published_bytes() const {
    return published_bytes_.load(std::memory_order_acquire);
  }
  [[nodiscard]] const char* data() const { return memory_.data(); }
  [[nodiscard]] Record record_at(std::size_t offset) const { return Record(data() + offset); }
  [[nodiscard]] std::uint32_t offset_of(Record record) const {
    return static_cast<std::uint32_t>(record.data() - data());
  }
  [[nodiscard]] std::uint32_t salt_of(Record record) const {
    return salt(log_id_, offset_of(record));
  }
  /// The copy of the same key that `record` superseded, if it is in this array.
  [[nodiscard]] Record previous(Record record) const {
    return referent(previous_[record.timestamp() - first_timestamp_]);
  }
  /// The range tombstones, oldest first. Acquire pairs with the release in append().
  [[nodiscard]] std::span<const Record> ranges() const {
    return {ranges_.data(), range_count_.load(std::memory_order_acquire)};
  }

 private:
  // A *reference* is a record's offset in units of its alignment, plus one; 0 is none. A slot
  // holds one, and in the bits that are left over some of the key's hash.
  [[nodiscard]] Record referent(std::uint32_t reference) const {
    return reference == 0 ? Record() : record_at((reference - std::size_t{1}) * record_alignment);
  }
  [[nodiscard]] std::size_t home_slot(std::uint64_t key_hash) const {
    return high_half(high_half(key_hash) * slot_count_);
  }
  [[nodiscard]] std::uint32_t tag(std::uint64_t key_hash) const {
    return static_cast<std::uint32_t>(key_hash) & ~reference_mask_;
  }

  struct Probe {
    std::uint32_t* slot;      ///< The key's, or the free one that it would take.
    std::uint32_t reference;  ///< Its newest record.
  };
  [[nodiscard]] Probe probe(const HashedKey& key) const;

  MemoryCache& cache_;
  std::size_t capacity_bytes_;
  std::size_t max_keys_;
  std::size_t slot_count_;
  std::uint32_t reference_mask_;
  std::uint64_t log_id_;
  Mapping memory_;  // The records, the slots, and for each record a reference to the previous.
  std::uint32_t* slots_;
  std::uint32_t* previous_;
  Timestamp first_timestamp_ = 0;
  std::vector<Record> ranges_;
  std::atomic<std::size_t> range_count_ = 0;

  // These change with each write, so they keep off the lines that searches read.
  alignas(line_bytes) std::size_t end_bytes_ = 0;
  std::size_t records_ = 0;
  std::size_t keys_ = 0;
  std::atomic<std::size_t> published_bytes_ = 0;
  std::atomic<std::size_t> live_bytes_ = 0;
};

}  // namespace mckv::detail
