#pragma once

#include <string>
#include <string_view>
#include <vector>

#include "run/layout.h"

namespace mckv::detail {

/// Builds the index of one run in DRAM.
class IndexBuilder {
 public:
  /// Each key in order, with the address of its newest copy.
  void add(std::string_view key, std::uint64_t key_hash, Address address) {
    if (keys_.size() - group_key_ >= SeekBlock::group_keys || keys_.empty() ||
        group_is_long(address)) {
      start_group(key, address);
    }
    keys_.push_back({key_hash, address});
  }

  /// Each of its older copies. Groups start among these too, so that a search can pass over them.
  void add_older(std::string_view key, Address address) {
    if (group_is_long(address)) start_group(key, address);
  }

  /// How large the index would be if it were finished now, at most.
  [[nodiscard]] std::size_t most_bytes() const {
    return (keys_.size() / Bucket::mean_keys + 1) * sizeof(Bucket) +
           (blocks_.size() + 3) * sizeof(SeekBlock) + fences_.bytes().size() +
           block_keys_[0].size();
  }
  /// The index's bytes. It sets the `facts` that describe them, and needs their `id`.
  std::string finish(RunFacts& facts);

 private:
  struct [[gnu::packed]] Key {
    std::uint64_t hash;
    Address address;
  };

  [[nodiscard]] bool group_is_long(Address address) const {
    return (address - group_address_) * record_alignment >= SeekBlock::group_bytes;
  }
  void start_group(std::string_view key, Address address);
  void end_block();
  [[nodiscard]] std::vector<Bucket> fill_buckets() const;

  std::vector<Key> keys_;
  std::size_t group_key_ = 0;
  Address group_address_ = 0;
  SeekBlock block_{};
  std::array<std::string, SeekBlock::capacity> block_keys_;
  std::vector<SeekBlock> blocks_;
  Encoder fences_;
};

}  // namespace mckv::detail
