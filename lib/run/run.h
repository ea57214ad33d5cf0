#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "record/key_index.h"
#include "run/layout.h"
#include "space/space.h"

namespace mckv::detail {

/// The index of a sorted run, which its slices share. Immutable, and safe from any thread. What it
/// gives out has been verified, unless it says otherwise.
class Run : Immovable {
 public:
  /// The first key and the first address of each seek block.
  struct Fences {
    KeyIndex keys;
    std::vector<Address> addresses;
  };

  Run(const Storage& storage, const RunFacts& facts, AllocationPtr index);
  ~Run();

  [[nodiscard]] const Storage& storage() const { return storage_; }
  [[nodiscard]] const RunFacts& facts() const { return facts_; }
  [[nodiscard]] const Pages& index() const { return *index_; }

  [[nodiscard]] std::size_t home_bucket(std::uint64_t key_hash) const {
    return Bucket::home(key_hash, facts_.buckets);
  }
  /// Call for each search. Once a disk has been asked for enough of the buckets' pages one by one,
  /// it is quicker to ask for them all.
  void count_search() const {
    // Relaxed: it is only advice.
    if (searches_left_.load(std::memory_order_relaxed) > 0 && --searches_left_ == 0) [[unlikely]]
      index_->will_read(storage_, 0, facts_.buckets * sizeof(Bucket));
  }
  /// Not verified: see `intact`.
  [[nodiscard]] const Bucket& bucket(std::size_t number) const {
    return Bucket::at(index_at(number * sizeof(Bucket)));
  }
  [[nodiscard]] bool intact(const Bucket& bucket, std::size_t number) const {
    return bucket.checksum == index_checksum(bytes_of(bucket), facts_.id, number * sizeof(Bucket));
  }

  [[nodiscard]] const SeekBlock& block(std::size_t number) const;
  /// Not verified.
  [[nodiscard]] std::string_view block_bytes(std::size_t number) const {
    return {index_at(facts_.block_offset(number)), sizeof(SeekBlock)};
  }
  /// Read on first use, so that a store which is never scanned keeps nothing for each key in DRAM.
  [[nodiscard]] const Fences& fences() const {
    const Fences* fences = fences_.load();
    return fences != nullptr ? *fences : load_fences();
  }
  /// Null until then.
  [[nodiscard]] const Fences* loaded_fences() const { return fences_.load(); }

  /// The start of the last group for whose start `before` is true; 0 if there is none. It must be
  /// true of a prefix of the groups.
  template <class Before>
  [[nodiscard]] Address last_group(const Before& before) const {
    const std::vector<Address>& firsts = fences().addresses;
    const std::size_t blocks =
        first_not(0, firsts.size(), [&](std::size_t i) { return before(firsts[i]); });
    if (blocks == 0) return 0;
    const SeekBlock& groups = block(blocks - 1);
    const std::size_t count =
        first_not(0, groups.count, [&](std::size_t i) { return before(groups.addresses[i]); });
    return count == 0 ? 0 : groups.addresses[count - 1];
  }
  [[nodiscard]] Address group_before(Address address) const {
    return last_group([address](Address start) { return start < address; });
  }

 private:
  [[nodiscard]] const char* index_at(std::size_t offset) const {
    return whole_index_ != nullptr ? whole_index_ + offset : index_->at(offset);
  }
  [[nodiscard]] const Fences& load_fences() const;
  [[nodiscard]] std::unique_ptr<const Fences> read_fences() const;

  const char* whole_index_;  // Null unless the index is one extent.
  mutable std::atomic<std::int64_t> searches_left_;
  RunFacts facts_;
  const Storage& storage_;
  AllocationPtr index_;
  mutable std::atomic<const Fences*> fences_ = nullptr;  // Owned.
};

using RunPtr = std::shared_ptr<const Run>;

}  // namespace mckv::detail
