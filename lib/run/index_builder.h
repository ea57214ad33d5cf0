#pragma once

#include <optional>
#include <string>
#include <string_view>
#include <vector>

#include "record/heads.h"
#include "run/layout.h"

namespace mckv::detail {

/// Builds the index of one run in DRAM.
class IndexBuilder {
 public:
  /// Each group in order, with its first key and the last key of the one before.
  void add_group(std::string_view key, std::string_view key_before, Address address);
  /// Each key, with the group of its newest copy.
  void add_key(std::uint64_t key_hash, Address address) { keys_.push_back({key_hash, address}); }

  /// How large the index would be if it were finished now, at most.
  [[nodiscard]] std::size_t most_bytes() const {
    return (keys_.size() / Bucket::mean_keys + 1) * sizeof(Bucket) +
           (blocks_.size() + 3) * sizeof(SeekBlock) + fences_.bytes().size() + fence_.size();
  }
  /// The index's bytes. It sets the `facts` that describe them, and needs their `id`.
  std::string finish(RunFacts& facts);

 private:
  struct [[gnu::packed]] Key {
    std::uint64_t hash;
    Address address;
  };

  /// `next_key` is the first of the next block, if there is one.
  void end_block(std::optional<std::string_view> next_key);
  [[nodiscard]] std::vector<Bucket> fill_buckets() const;

  std::vector<Key> keys_;
  SeekBlock block_{};
  std::string fence_;  // The block's first key.
  std::array<Parting, SeekBlock::capacity> first_keys_;
  std::array<Parting, SeekBlock::capacity> keys_before_;
  std::vector<SeekBlock> blocks_;
  Encoder fences_;
};

}  // namespace mckv::detail
