#pragma once

#include <atomic>
#include <memory>
#include <vector>

#include "base/lazy.h"
#include "record/key_index.h"
#include "run/dictionary.h"
#include "run/index_pages.h"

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

  Run(const Storage& storage, const RunFacts& facts, AllocationPtr index, DictionaryPtr dictionary);

  [[nodiscard]] const Storage& storage() const { return index_.storage(); }
  [[nodiscard]] const RunFacts& facts() const { return facts_; }
  [[nodiscard]] const Pages& index() const { return index_.pages(); }

  /// Whether it was written for keyspaces that are compressed.
  [[nodiscard]] bool is_packed() const { return facts_.version == packed_version; }
  /// Null if it has none.
  [[nodiscard]] const DictionaryPtr& dictionary() const { return dictionary_; }
  /// Null if none of its groups can be unpacked.
  [[nodiscard]] const Unpacker* unpacker() const {
    if (!facts_.has_packed_groups()) return nullptr;
    return dictionary_ ? dictionary_->unpacker() : &bare_unpacker;
  }

  /// Null unless it is one extent.
  [[nodiscard]] const char* whole_index() const { return index_.whole(); }
  /// Call for each search. Once a disk has been asked for enough of the buckets' pages one by one,
  /// it is quicker to ask for them all.
  void count_search() const {
    // Relaxed: it is only advice.
    if (searches_left_.load(std::memory_order_relaxed) > 0 && --searches_left_ == 0) [[unlikely]]
      index().will_read(storage(), 0, facts_.buckets * sizeof(Bucket));
  }
  /// Not verified: see `intact`.
  [[nodiscard]] const Bucket& bucket(std::size_t number) const {
    return Bucket::at(index_.at(number * sizeof(Bucket)));
  }
  [[nodiscard]] bool intact(const Bucket& bucket, std::size_t number) const {
    return index_.is_intact(bytes_of(bucket), number * sizeof(Bucket));
  }

  [[nodiscard]] const SeekBlock& block(std::size_t number) const;
  /// Not verified.
  [[nodiscard]] std::string_view block_bytes(std::size_t number) const {
    return {index_.at(facts_.block_offset(number)), sizeof(SeekBlock)};
  }
  /// Read on first use, so that a store which is never scanned keeps nothing for each key in DRAM.
  [[nodiscard]] const Fences& fences() const {
    return fences_.get([this] { return read_fences(); });
  }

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
  [[nodiscard]] Fences read_fences() const;

  IndexPages index_;
  Lazy<Fences> fences_;
  mutable std::atomic<std::int64_t> searches_left_;
  RunFacts facts_;
  DictionaryPtr dictionary_;
};

using RunPtr = std::shared_ptr<const Run>;

/// What has been decoded from a catalog so far, by id, for slices to share.
struct KnownRuns {
  std::map<std::uint64_t, RunPtr> runs;
  std::map<std::uint64_t, DictionaryPtr> dictionaries;
};

}  // namespace mckv::detail
