// The contents of the root: records in DRAM in the order they were written, and a hash index.
//
// One thread appends at a time, and any number read meanwhile. Nothing that has been appended
// changes. A reader names a timestamp and ignores newer records, so a write becomes visible, all
// at once, when the store's clock passes it.
#pragma once

#include <atomic>
#include <cstdint>
#include <span>

#include "os/mapping.h"
#include "record/log_record.h"
#include "root/memory_cache.h"
#include "root/range_index.h"
#include "root/update.h"

namespace mckv::detail {

class AppendArray : Immovable {
 public:
  /// Holds `capacity_bytes`, and has room for `first` however many records that is. Checksums are
  /// salted for the log `log_id`, which is an image of the array.
  AppendArray(MemoryCache& cache, std::size_t capacity_bytes, const Demand& first,
              std::uint64_t log_id);
  ~AppendArray() { cache_.exchange(std::move(memory_)); }

  /// Where the next append to an array will write, for any thread to fetch before it takes the
  /// lock. Nothing is read through these, so they may be stale, and they are relaxed.
  class Hint {
   public:
    void aim_at(const AppendArray& array) noexcept {
      counters_.store(&array.end_bytes_, std::memory_order_relaxed);
      slots_.store(reinterpret_cast<std::uintptr_t>(array.slots_), std::memory_order_relaxed);
      slot_count_.store(array.slot_count_, std::memory_order_relaxed);
    }
    void fetch_slot(std::uint64_t key_hash) const noexcept {
      const std::size_t slot = home_slot(key_hash, slot_count_.load(std::memory_order_relaxed));
      prefetch_to_write(reinterpret_cast<void*>(slots_.load(std::memory_order_relaxed) +
                                                slot * sizeof(std::uint32_t)));
    }
    void fetch_counters() const noexcept {
      prefetch_to_write(counters_.load(std::memory_order_relaxed));
    }

   private:
    std::atomic<const void*> counters_ = nullptr;
    std::atomic<std::uintptr_t> slots_ = 0;
    std::atomic<std::size_t> slot_count_ = 0;
  };

  // For the thread that appends.

  /// With `own_line`, after `skip_to_line`.
  [[nodiscard]] bool has_room(const Demand& demand, bool own_line) const {
    return round_up(end_bytes_, own_line ? line_bytes : 1) + demand.size_bytes <= capacity_bytes_ &&
           keys_ + demand.records <= max_keys_ && ranges_.has_room(demand.ranges);
  }
  /// How full it is.
  [[nodiscard]] unsigned quarters() const {
    return static_cast<unsigned>(std::max(4 * end_bytes_ / capacity_bytes_, 4 * keys_ / max_keys_));
  }
  /// Timestamps must be consecutive. `flags` are those of `RecordHeader`.
  void append(const Update& update, Timestamp timestamp, std::uint64_t flags) noexcept;
  /// The next record will start a line of its own.
  void skip_to_line() noexcept { end_bytes_ = round_up(end_bytes_, line_bytes); }
  /// Gives the records new timestamps from `first` on, before any reader has the array. `digests`
  /// are those of their updates.
  void restamp(Timestamp first, std::span<const std::uint64_t> digests) noexcept;
  /// Lets `published` cover what has been appended. Call it before moving the clock.
  void publish() noexcept { published_.store(records_, std::memory_order_release); }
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

  /// Between these, its records expire.
  [[nodiscard]] WallTime first_expiry() const { return first_expiry_; }
  [[nodiscard]] WallTime last_expiry() const { return last_expiry_; }

  [[nodiscard]] std::size_t capacity_bytes() const { return capacity_bytes_; }
  /// How many records there are in whole writes. Acquire pairs with the release in publish().
  [[nodiscard]] std::size_t published() const { return published_.load(std::memory_order_acquire); }
  [[nodiscard]] std::size_t published_bytes() const {
    const std::size_t count = published();
    return count == 0 ? 0 : offset(count - 1) + (*this)[count - 1].size_bytes();
  }
  /// These take the index of a record, counted from 0.
  [[nodiscard]] std::uint32_t offset(std::size_t index) const { return links_[index].offset; }
  LogRecord operator[](std::size_t index) const { return record_at(offset(index)); }
  /// Of a record that is known to be here.
  [[nodiscard]] std::size_t index_at(Timestamp timestamp) const {
    return timestamp - first_timestamp_;
  }
  /// Fetches what `end_copy` writes, and the link that this thread's next append is likely to.
  void prefetch_after_copy(Timestamp timestamp) const {
    prefetch_to_write(&copies_ended_);
    prefetch_to_write(links_ + index_at(timestamp) + 2);
  }
  /// The record with `timestamp`, if it is among those published.
  [[nodiscard]] LogRecord stamped(Timestamp timestamp) const {
    const std::size_t count = published();
    return count != 0 && index_at(timestamp) < count ? (*this)[index_at(timestamp)] : LogRecord();
  }
  [[nodiscard]] const char* data() const { return memory_.data(); }
  [[nodiscard]] LogRecord record_at(std::size_t offset) const { return LogRecord(data() + offset); }
  [[nodiscard]] std::uint32_t offset_of(LogRecord record) const {
    return static_cast<std::uint32_t>(record.data() - data());
  }
  /// One more than the index of the copy that record `index` superseded here; 0 if there is none.
  [[nodiscard]] std::size_t previous(std::size_t index) const { return links_[index].previous; }
  /// `record` or, if that is newer than `at`, the newest copy of its key here that is not.
  [[nodiscard]] LogRecord as_of(LogRecord record, Timestamp at) const {
    return record && record.timestamp() > at ? older_copy(record, at) : record;
  }
  [[nodiscard]] const RangeIndex& ranges() const { return ranges_; }
  /// Writers count here their copies from the array to its log. One begins under the root's lock,
  /// so that needs no atomic addition, and whoever asks has taken that lock since.
  void begin_copy() noexcept {
    copies_begun_.store(copies_begun_.load(std::memory_order_relaxed) + 1,
                        std::memory_order_relaxed);
  }
  void end_copy() noexcept { ++copies_ended_; }
  [[nodiscard]] bool is_being_copied() const {
    return copies_ended_ != copies_begun_.load(std::memory_order_relaxed);
  }

 private:
  /// For each record. The last two are an index plus one, or 0.
  ///
  /// Each record has a random rank, and `skip` leads to the nearest older copy of its key that has
  /// a higher one. As in a skip list, that finds any of n copies in a few times log n steps.
  struct Link {
    std::uint32_t offset;
    std::uint32_t previous;
    std::uint32_t skip;
  };

  [[nodiscard]] LogRecord older_copy(LogRecord record, Timestamp at) const;
  void link(std::size_t offset, LogRecord superseded) noexcept;

  // A *reference* is a record's offset in units of its alignment, plus one; 0 is none. A slot
  // holds one, and in the bits that are left over some of the key's hash.
  [[nodiscard]] LogRecord referent(std::uint32_t reference) const {
    return reference == 0 ? LogRecord()
                          : record_at((reference - std::size_t{1}) * record_alignment);
  }
  static std::size_t home_slot(std::uint64_t key_hash, std::size_t slot_count) {
    return high_half(high_half(key_hash) * slot_count);
  }
  [[nodiscard]] std::size_t home_slot(std::uint64_t key_hash) const {
    return home_slot(key_hash, slot_count_);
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
  Mapping memory_;  // The records, the slots and the links.
  std::uint32_t* slots_;
  Link* links_;
  Timestamp first_timestamp_ = 0;
  std::atomic<WallTime> first_expiry_ = never;
  std::atomic<WallTime> last_expiry_ = 0;
  RangeIndex ranges_;

  // These change with each write, so they keep off the lines that searches read.
  alignas(line_bytes) std::size_t end_bytes_ = 0;
  std::size_t records_ = 0;
  std::size_t keys_ = 0;
  std::atomic<std::size_t> published_ = 0;
  std::atomic<std::size_t> live_bytes_ = 0;
  std::atomic<std::size_t> copies_begun_ = 0;
  std::atomic<std::size_t> copies_ended_ = 0;
};

}  // namespace mckv::detail
