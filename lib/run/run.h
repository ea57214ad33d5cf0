#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "base/key_index.h"
#include "pool/space.h"
#include "run/layout.h"

namespace mckv::detail {

/// The index of a sorted run, which its slices share. Immutable, and safe from any thread. What it
/// gives out has been verified, unless it says otherwise.
class Run {
 public:
  /// The first key and the first address of each seek block.
  struct Fences {
    KeyIndex keys;
    std::vector<Address> addresses;
  };

  Run(const Storage& storage, const RunFacts& facts, AllocationPtr index);
  Run(const Run&) = delete;
  Run& operator=(const Run&) = delete;
  ~Run();

  [[nodiscard]] const Storage& storage() const { return storage_; }
  [[nodiscard]] const RunFacts& facts() const { return facts_; }
  [[nodiscard]] const Pages& index() const { return *index_; }

  [[nodiscard]] std::size_t home_bucket(std::uint64_t key_hash) const {
    return Bucket::home(key_hash, facts_.buckets);
  }
  /// Not verified: see `intact`.
  [[nodiscard]] const Bucket& bucket(std::size_t number) const {
    return Bucket::at(index_at(number * sizeof(Bucket)));
  }
  [[nodiscard]] bool intact(const Bucket& bucket, std::size_t number) const {
    return bucket.checksum == index_checksum(bytes_of(bucket), facts_.id, number * sizeof(Bucket));
  }

  [[nodiscard]] const SeekBlock& block(std::size_t number) const;
  void prefetch_block(std::size_t number) const {
    prefetch_bytes(index_at(facts_.block_offset(number)), sizeof(SeekBlock));
  }
  /// Read on first use, so that a store which is never scanned keeps nothing for each key in DRAM.
  [[nodiscard]] const Fences& fences() const;

  /// The start of the last group that starts before `address`; 0 if none does.
  [[nodiscard]] Address group_before(Address address) const;

 private:
  [[nodiscard]] const char* index_at(std::size_t offset) const {
    return whole_index_ != nullptr ? whole_index_ + offset : index_->at(offset);
  }
  [[nodiscard]] std::unique_ptr<const Fences> read_fences() const;

  const char* whole_index_;  // Null unless the index is one extent.
  RunFacts facts_;
  const Storage& storage_;
  AllocationPtr index_;
  mutable std::atomic<const Fences*> fences_ = nullptr;  // Owned.
};

using RunPtr = std::shared_ptr<const Run>;

}  // namespace mckv::detail
